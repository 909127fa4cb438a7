# Settings for openapi-python-client.
content_type_overrides:
  application/openmetrics-text: application/octet-stream
  application/x-ndjson: application/octet-stream
post_hooks:
  # Version 0.29 forgets to import Unset for a route that takes both JSON and an upload.
  - perl -pi -e 's/^(from \.\.\.types import .*UNSET)$/$1, Unset/' lifehedge_client/api/*/*.py
  - ruff check . --fix-only
  - ruff format .

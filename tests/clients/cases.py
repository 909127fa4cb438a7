"""The calls that each client makes: every example in the spec, an upload to each route that takes one, and more."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent.parent
FILES = ROOT / "examples/files"
JSON, LINES, FORM = "application/json", "application/x-ndjson", "multipart/form-data"

CURVE = {"type": "curve", "times": [1, 10], "zero_rates": [0.02, 0.03], "compounding": "annual"}
ASSUMPTIONS = json.loads((FILES / "assumptions.json").read_text())
BOOK = json.loads((FILES / "book-assumptions.json").read_text()) | {"scenarios": 256}
SCENARIOS = FILES / "own-scenarios"
POLICY = {"age": 60, "term": 10, "investment": 100, "guarantee": 100}

# A path stands for a file.
UPLOADS: list[tuple[str, dict[str, Any]]] = [
    ("/v1/markets/fits", {"file": [FILES / "invented-prices.csv"], "rate": "0.03"}),
    ("/v1/markets/fits", {"file": [FILES / "invented-prices.csv"], "rate": json.dumps(CURVE), "from": "2022-06-01"}),
    ("/v1/mortality/imports", {"file": FILES / "invented-table.csv", "decimal_mark": "point"}),
    (
        "/v1/mortality/fits",
        {"file": [ROOT / "tests/files/deaths.txt", ROOT / "tests/files/exposures.txt"], "model": "cbd", "sex": "male"},
    ),
    (
        "/v1/mortality/comparisons",
        {
            "file": [FILES / "invented-deaths.csv"],
            "models": ["gompertz", json.dumps({"model": "lee_carter", "method": "svd"})],
            "holdout_years": 3,
            "life": json.dumps({"age": 65, "year": 2020, "terms": [5, 10]}),
        },
    ),
    (
        "/v1/portfolios",
        {"file": FILES / "invented-policies.csv", "assumptions": json.dumps(ASSUMPTIONS), "ignore_columns": ["a", "b"]},
    ),
    ("/v1/portfolio-valuations", {"file": FILES / "invented-book.csv", "assumptions": json.dumps(BOOK)}),
    (
        "/v1/portfolio-valuations",
        {
            "file": SCENARIOS / "invented-policies.csv",
            "assumptions": (SCENARIOS / "assumptions.json").read_text(),
            "scenario_file": [SCENARIOS / "equity.csv", SCENARIOS / "bonds.csv"],
            "scenario_values": "prices",
            "scenario_columns": json.dumps({"bonds": "bonds.csv"}),
        },
    ),
]

# What the examples leave out: ids that look alike, both ways to name funds, and a line for a policy that fails.
BODIES: list[tuple[str, dict[str, Any]]] = [
    (
        "/v1/portfolios",
        {
            "assumptions": ASSUMPTIONS,
            "policies": [
                {"id": "007", "best_of": "equity", **POLICY},
                {"id": 7, "best_of": ["equity"], **POLICY},
                {"id": "failed", "mortality": "no-such-basis", **POLICY},
            ],
        },
    ),
    (
        "/v1/portfolio-valuations",
        {
            "assumptions": {name: value for name, value in BOOK.items() if name != "columns"} | {"by_scenario": True},
            "policies": [
                {"id": 7, "product": "GLWB", "sex": "F", "birth_date": "1956-05-21", "funds": {"FUND_MIXED": 100}},
                {"id": "failed", "product": 12, "age": 60},
            ],
        },
    ),
]
PATH_ARGUMENTS = {"name": "standard-ultimate"}


@dataclass
class Case:
    title: str
    route: str
    # The operation's id and tag, from which generators make their names.
    operation: str
    tag: str
    accept: str
    # The schema of a JSON answer, or of each line of a stream.
    answer_schema: str | None
    content_type: str | None = None
    body_schema: str | None = None
    body: Any = None
    # The fields of a form, or the parameters in the path.
    arguments: dict[str, Any] = field(default_factory=dict)
    files: dict[str, str | list[str]] = field(default_factory=dict)


def schema_name(schema: dict[str, str]) -> str | None:
    return schema["$ref"].rsplit("/")[-1] if "$ref" in schema else None


def line_schema(accept: str, answer: dict[str, dict[str, str]]) -> dict[str, str]:
    """The first release gave a line's schema as that of the whole stream."""
    return answer.get("x-item-schema", answer["schema"]) if accept == LINES else {}


def requests_to(route: str, operation: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """A title for each request, and its fields of `Case`."""
    if "requestBody" not in operation:
        names = [parameter["name"] for parameter in operation.get("parameters", [])]
        yield "GET", {"arguments": {name: PATH_ARGUMENTS[name] for name in names}}
        return
    for content_type, content in operation["requestBody"]["content"].items():
        common = {"content_type": content_type, "body_schema": schema_name(content["schema"])}
        if content_type == JSON:
            bodies = [(name, example["value"]) for name, example in content["examples"].items()]
            for name, body in bodies + [("more", body) for path, body in BODIES if path == route]:
                yield name, {**common, "body": body}
            continue
        forms = [form for path, form in UPLOADS if path == route]
        assert forms, f"add an upload for {route} to {__file__}"
        for form in forms:
            files: dict[str, str | list[str]] = {}
            for name, value in form.items():
                if isinstance(value, Path):
                    files[name] = str(value)
                elif isinstance(value, list) and isinstance(value[0], Path):
                    files[name] = [str(path) for path in value]
            fields = {name: value for name, value in form.items() if name not in files}
            yield "upload", {**common, "arguments": fields, "files": files}


def cases(spec: dict[str, Any]) -> Iterator[Case]:
    """A route's first request also asks for each other type of answer, such as a chart."""
    for route, methods in spec["paths"].items():
        for operation in methods.values() if route.startswith("/v1/") else []:
            answers = list(operation["responses"]["200"]["content"].items())
            for position, (title, request) in enumerate(requests_to(route, operation)):
                for accept, answer in answers if position == 0 else answers[:1]:
                    answer_schema = schema_name(answer["schema"] if accept == JSON else line_schema(accept, answer))
                    names = operation["operationId"], operation["tags"][0]
                    yield Case(f"{route}, {title}, as {accept}", route, *names, accept, answer_schema, **request)

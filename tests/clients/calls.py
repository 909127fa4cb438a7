"""Makes the calls of cases.py through either Python client, and prints the answers: calls.py FOLDER URL CASES"""

import contextlib
import importlib
import inspect
import io
import json
import re
import sys
from pathlib import Path

from cases import FORM, JSON, Case


def snake_case(name: str) -> str:
    return re.sub(r"\W+", "_", name).lower()


def read(case: Case, content: bytes, models: object) -> object:
    """An answer that came as a file."""
    if not case.answer_schema:
        return content.decode()
    lines = [json.loads(text) for text in content.splitlines()]
    # The first release's client has no type for a line.
    if is_released(models):
        return lines
    return [getattr(models, case.answer_schema).from_dict(line).to_dict() for line in lines]


def is_released(models: object) -> bool:
    return "released" in Path(getattr(models, "__file__", "")).parts[-5:]


def parsed(value: object) -> object:
    """A form field that holds JSON is text in today's spec, and typed in that of the first release."""
    if isinstance(value, list):
        return [parsed(item) for item in value]
    with contextlib.suppress(ValueError):
        return json.loads(value) if isinstance(value, str) else value
    return value


def through_openapi_generator(url: str, case: Case) -> object:
    client = importlib.import_module("lifehedge")
    api = getattr(client, case.tag.title().replace(" ", "") + "Api")(client.ApiClient(client.Configuration(host=url)))
    # A method's name says what it sends and what it gets back, where its route offers a choice.
    sends, gets = "form_data" if case.files else "json", snake_case(re.split("[/+]", case.accept)[1])
    pattern = f"{case.operation}(_with_{sends})?(_as_{gets})?"
    (method,) = [getattr(api, name) for name in dir(api) if re.fullmatch(pattern, name)]
    if case.body:
        answer = method(getattr(client, str(case.body_schema)).from_dict(case.body))
    else:
        # A name that Python reserves, such as `from`, has a prefix.
        known = inspect.signature(method).parameters
        given = case.arguments | case.files
        answer = method(**{name if name in known else f"var_{name}": value for name, value in given.items()})
    return read(case, bytes(answer), client) if isinstance(answer, bytes | bytearray) else answer.to_dict()


def through_openapi_python_client(url: str, case: Case) -> object:
    if case.accept != JSON and not case.answer_schema:
        return None
    client, models, types = (importlib.import_module(f"lifehedge_client{part}") for part in ["", ".models", ".types"])
    operation = importlib.import_module(f"lifehedge_client.api.{snake_case(case.tag)}.{case.operation}")
    arguments = {name: parsed(value) if is_released(models) else value for name, value in case.arguments.items()}
    if case.body_schema:
        blanks = {name: [] if isinstance(paths, list) else b"" for name, paths in case.files.items()}
        body = getattr(models, case.body_schema).from_dict(
            arguments | blanks if case.content_type == FORM else case.body
        )
        for name, paths in case.files.items():
            listed = map(Path, paths if isinstance(paths, list) else [paths])
            files = [types.File(io.BytesIO(path.read_bytes()), path.name) for path in listed]
            setattr(body, name, files if isinstance(paths, list) else files[0])
        arguments = {"body": body}
    response = operation.sync_detailed(client=client.Client(url, httpx_args={"trust_env": False}), **arguments)
    is_stream = case.accept != JSON and response.status_code == 200
    return read(case, response.content, models) if is_stream else response.parsed.to_dict()


def main(folder: str, url: str, cases: str) -> None:
    sys.path.insert(0, folder)
    call = through_openapi_generator if Path(folder, "lifehedge").exists() else through_openapi_python_client
    answers = []
    for case in json.loads(Path(cases).read_text()):
        try:
            answers.append(call(url, Case(**case)))
        except Exception as failure:
            answers.append(repr(failure))
    print(json.dumps(answers))


if __name__ == "__main__":
    main(*sys.argv[1:])

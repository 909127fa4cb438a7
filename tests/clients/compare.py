"""Builds each client from the service's spec, and compares its answers with those of plain HTTP. `run` starts this.

A client reads each request into its generated types, sends it, and writes the typed answer back as JSON. So a field
that a client loses or changes, in either direction, shows as a difference.
"""

import dataclasses
import functools
import importlib.resources
import json
import os
import shutil
import subprocess
import sys
import threading
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cases import FORM, JSON, ROOT, Case, cases

HERE, WORK = Path(__file__).parent, ROOT / "target/clients"
SPEC, RELEASED_SPEC, CASES = WORK / "openapi.json", WORK / "released.json", WORK / "cases.json"
# The first release. Clients that were generated from its spec are in use.
RELEASE = "24caa88"
BINARY = os.environ.get("LIFEHEDGE_BINARY", ROOT / "target/debug/lifehedge")
GENERATOR = str(importlib.resources.files("openapi_generator_cli") / "openapi-generator.jar")

Command = list[str | Path]


def run(*command: str | Path, folder: Path = ROOT) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{done.stdout[-5000:]}{done.stderr[-5000:]}")
    return done.stdout


def emptied(name: str) -> Path:
    shutil.rmtree(WORK / name, ignore_errors=True)
    (WORK / name).mkdir()
    return WORK / name


def generated(name: str) -> Path:
    folder = emptied(name)
    run("java", "-jar", GENERATOR, "generate", "-c", f"openapi/{name}.yaml", "-i", SPEC, "-o", folder)
    return folder


def java() -> Command:
    folder = generated("java")
    # Debian's Jackson lacks the module for dates. The generator's jar holds all of it, so Maven is not needed.
    libraries = f"{GENERATOR}:/usr/share/java/httpmime.jar:/usr/share/java/jakarta-annotation-api.jar"
    classes = folder / "classes"
    javac: Command = ["javac", "-parameters", "-encoding", "UTF-8", "-cp", f"{classes}:{libraries}", "-d", classes]
    run(*javac, *(folder / "src/main").rglob("*.java"))
    run(*javac, "-Xlint:all,-path,-classfile", "-Werror", HERE / "Calls.java")
    return ["java", "-Dfile.encoding=UTF-8", "-cp", f"{classes}:{libraries}", "Calls"]


def typescript() -> Command:
    folder = generated("typescript")
    shutil.copy(HERE / "calls.ts", folder / "src")
    flags = ["--strict", "--target", "es2020", "--module", "commonjs", "--typeRoots", "none", "--outDir", "dist"]
    # Before version 4.9, the operator `in` did not tell the compiler that an object has a field.
    if run("tsc", "--version").split()[-1] < "4.9":
        flags.append("--suppressImplicitAnyIndexErrors")
    run("tsc", *flags, "src/calls.ts", folder=folder)
    return ["node", folder / "dist/calls.js"]


def python() -> Command:
    return [sys.executable, HERE / "calls.py", generated("python")]


def python_client() -> Command:
    folder = emptied("python-client")
    settings: Command = ["--config", ROOT / "openapi/python-client.yaml", "--fail-on-warning"]
    run("openapi-python-client", "generate", "--path", SPEC, *settings, folder=folder)
    return [sys.executable, HERE / "calls.py", folder / "lifehedge-client"]


def released() -> Command:
    """The Python client, made as that release's manual said. Its Java and TypeScript clients never compiled."""
    folder = emptied("released")
    (folder / "settings.yaml").write_text(run("git", "show", f"{RELEASE}:openapi/python-client.yaml"))
    run("openapi-python-client", "generate", "--path", RELEASED_SPEC, "--config", "settings.yaml", folder=folder)
    return [sys.executable, HERE / "calls.py", folder / "lifehedge-client"]


def csharp() -> None:
    """Building it needs NuGet, so this only looks for a method that takes the file of each upload."""
    source = "".join(path.read_text() for path in (generated("csharp") / "src/Lifehedge/Api").glob("*.cs"))
    for case in json.loads(CASES.read_text()):
        name = case["operation"].title().replace("_", "")
        methods = [line for line in source.splitlines() if f" {name}" in line and "Async(" in line]
        assert any("FileParameter" in line or not case["files"] for line in methods), case["title"]


CLIENTS: dict[str, Callable[[], Command | None]] = {
    "java": java,
    "typescript": typescript,
    "python": python,
    "python-client": python_client,
    "released": released,
    "csharp": csharp,
}


def form_of(case: Case) -> bytes:
    parts = [
        (f'name="{name}"', str(item).encode())
        for name, value in case.arguments.items()
        for item in (value if isinstance(value, list) else [value])
    ]
    for name, paths in case.files.items():
        for path in map(Path, paths if isinstance(paths, list) else [paths]):
            parts.append((f'name="{name}"; filename="{path.name}"', path.read_bytes()))
    heads = [f"--part\r\nContent-Disposition: form-data; {names}\r\n\r\n".encode() for names, _ in parts]
    return b"".join(head + content + b"\r\n" for head, (_, content) in zip(heads, parts, strict=True)) + b"--part--\r\n"


def plain_answer(url: str, case: Case) -> object:
    request = urllib.request.Request(url + case.route.format(**case.arguments), headers={"Accept": case.accept})
    if case.content_type:
        request.data = form_of(case) if case.content_type == FORM else json.dumps(case.body).encode()
        request.add_header("Content-Type", f"{FORM}; boundary=part" if case.content_type == FORM else JSON)
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            text: str = response.read().decode()
    except urllib.error.HTTPError as refusal:
        sys.exit(f"{case.title}: {refusal.read().decode()}")
    if case.accept == JSON:
        return json.loads(text)
    return [json.loads(line) for line in text.splitlines()] if case.answer_schema else text


def difference(got: object, wanted: object, pointer: str = "") -> str | None:
    """The first one. A null counts as a field that is left out."""
    if isinstance(got, dict) and isinstance(wanted, dict):
        pairs = [(name, got.get(name), wanted.get(name)) for name in got | wanted]
    elif isinstance(got, list) and isinstance(wanted, list) and len(got) == len(wanted):
        pairs = [(index, got[index], wanted[index]) for index in range(len(got))]
    else:
        return None if got == wanted else f"{pointer} is {got!r:.600}, not {wanted!r:.200}"
    return next(filter(None, (difference(one, other, f"{pointer}/{step}") for step, one, other in pairs)), None)


@functools.cache
def calls_and_answers(spec: Path, url: str) -> tuple[list[Case], list[object]]:
    if spec == RELEASED_SPEC:
        spec.write_text(run("git", "show", f"{RELEASE}:openapi/openapi.json"))
    calls = list(cases(json.loads(spec.read_text())))
    return calls, [plain_answer(url, case) for case in calls]


def failures(name: str, url: str) -> int:
    calls, wanted = calls_and_answers(RELEASED_SPEC if name == "released" else SPEC, url)
    CASES.write_text(json.dumps([dataclasses.asdict(case) for case in calls]))
    command = CLIENTS[name]()
    if command is None:
        print(f"{name}: generated")
        return 0
    answers: list[Any] = json.loads(run(*command, url, CASES))
    # A client gives null if it has no way to ask for a chart or CSV.
    made = [call for call in zip(calls, answers, wanted, strict=True) if call[0].answer_schema or call[1] is not None]
    faults = [f"  {case.title}: {fault}" for case, got, right in made if (fault := difference(got, right))]
    print(f"{name}: {len(made) - len(faults)} of {len(made)} calls give the right answer", *faults, sep="\n")
    return len(faults)


def main() -> int:
    SPEC.write_text(run(BINARY, "openapi"))
    with subprocess.Popen(
        [BINARY, "--listen", "127.0.0.1:0", "--deadline", "600"], stdout=subprocess.PIPE, text=True
    ) as service:
        try:
            assert service.stdout
            url = service.stdout.readline().split("listening on ")[1].split(";")[0]
            threading.Thread(target=service.stdout.read, daemon=True).start()
            return sum(failures(name, url) for name in sys.argv[1:] or CLIENTS)
        finally:
            service.kill()


if __name__ == "__main__":
    sys.exit(main() > 0)

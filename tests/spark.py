"""Runs the Spark job on a standalone cluster of two workers on loopback. `deploy/spark/test` starts this."""

import contextlib
import json
import math
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "examples/files"
POLICIES = 2400
BAD_ROW = 1700
SOME_ROWS_FAILED = 3
TO_PARQUET = """
import sys
from pyspark.sql import SparkSession
table = SparkSession.builder.getOrCreate().read.csv(sys.argv[1], header=True, inferSchema=True)
assert {"date", "double"} <= {kind for _, kind in table.dtypes}
table.write.parquet(sys.argv[2])
"""


def free_port() -> str:
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return str(listener.getsockname()[1])


def members(leader: subprocess.Popen[bytes]) -> dict[int, str]:
    """The names of the processes in the session that `leader` was started in, by their ids."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if os.getsid(int(folder.name)) == leader.pid:
                found[int(folder.name)] = (folder / "comm").read_text().strip()
    return found


def kill(leader: subprocess.Popen[bytes]) -> None:
    """As if its machine had lost power."""
    for member in members(leader):
        with contextlib.suppress(ProcessLookupError):
            os.kill(member, signal.SIGKILL)
    leader.wait()


@contextlib.contextmanager
def started(command: list[str], log: Path) -> Iterator[subprocess.Popen[bytes]]:
    scratch = {name: str(log.with_suffix("")) for name in ("SPARK_WORKER_DIR", "SPARK_LOCAL_DIRS", "TMPDIR")}
    log.with_suffix("").mkdir()
    settings = {
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false",
        "PYSPARK_PYTHON": sys.executable,
        # Short runs on few cores are quicker without the optimising compiler.
        "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    }
    with log.open("wb") as output:
        environment = os.environ | scratch | settings
        process = subprocess.Popen(
            command, stdout=output, stderr=output, env=environment, cwd=log.parent, start_new_session=True
        )
    try:
        yield process
    except BaseException:
        print(f"--- {log.name}", log.read_text()[-3000:], sep="\n", file=sys.stderr)
        raise
    finally:
        kill(process)


def wait_until(holds: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + 900
    while not holds():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)


def write_book(folder: Path) -> tuple[Path, Path]:
    header, *rows = (SAMPLES / "invented-book.csv").read_text().splitlines()
    rows = [f"P{index}," + rows[index % len(rows)].split(",", 1)[1] for index in range(POLICIES)]
    rows[BAD_ROW] = f"P{BAD_ROW},no such product," + rows[BAD_ROW].split(",", 2)[2]
    (folder / "book.csv").write_text("\n".join([header, *rows, ""]))
    assumptions = json.loads((SAMPLES / "book-assumptions.json").read_text())
    assumptions["hedge"] = {"criterion": {"type": "quantile"}, "target": {"capital_ratio": 0.7}}
    (folder / "assumptions.json").write_text(json.dumps(assumptions | {"tail": {"levels": [0.9]}, "greeks": True}))
    return folder / "assumptions.json", folder / "book.csv"


def read(folder: Path) -> list[Any]:
    return [json.loads(line) for part in sorted(folder.glob("part-*")) for line in part.read_text().splitlines()]


def numbers(value: object, path: str = "") -> dict[str, float]:
    if isinstance(value, dict | list):
        entries = value.items() if isinstance(value, dict) else enumerate(value)
        return {name: each for key, entry in entries for name, each in numbers(entry, f"{path}/{key}").items()}
    return {path: value} if isinstance(value, int | float) and not path.startswith("/sources") else {}


def compare_totals(output: Path, single: list[Any]) -> None:
    [last] = read(output / "totals")
    got, wanted = numbers(last["totals"]), numbers(single[-1]["totals"])
    assert got.keys() == wanted.keys() and {"/hedge/capital", "/tail/0/cte"} <= got.keys(), got.keys() ^ wanted.keys()
    for name, figure in wanted.items():
        assert math.isclose(got[name], figure, rel_tol=1e-9), f"{name} is {got[name]}, not {figure}"
    worst = max(abs(got[name] / figure - 1) for name, figure in wanted.items() if figure)
    print(f"{output.name}: {len(wanted)} figures of the totals agree within {worst:.1e}")


def main(binary: str, folder: Path, stack: contextlib.ExitStack) -> None:
    assumptions, book = write_book(folder)
    alone = subprocess.run([binary, "book", assumptions, book], stdout=subprocess.PIPE, check=False)
    single = [json.loads(line) for line in alone.stdout.splitlines()]
    assert alone.returncode == SOME_ROWS_FAILED and len(single) == POLICIES + 1

    def daemon(role: str, name: str, *words: str) -> subprocess.Popen[bytes]:
        command = ["spark-class", f"org.apache.spark.deploy.{role}", "--host", "127.0.0.1", "--webui-port", free_port()]
        return stack.enter_context(started([*command, *words], folder / f"{name}.log"))

    port = free_port()
    master = f"spark://127.0.0.1:{port}"
    daemon("master.Master", "master", "--port", port)
    workers = [daemon("worker.Worker", name, "--cores", "1", "--memory", "1g", master) for name in ("one", "two")]
    wait_until(lambda: (folder / "master.log").read_text().count("Registering worker") >= 2, "the workers")

    def submit(name: str, *words: str | Path) -> subprocess.Popen[bytes]:
        settings = ["spark.ui.enabled=false", "spark.driver.host=127.0.0.1", "spark.cores.max=2"]
        command = ["spark-submit", "--master", master, *(word for each in settings for word in ("--conf", each))]
        return stack.enter_context(started([*command, *map(str, words)], folder / f"{name}.log"))

    job: list[str | Path] = [ROOT / "deploy/spark/value_book.py", "--binary", binary, assumptions]
    driver = submit("csv-driver", *job, book, folder / "csv", "--partitions", "10")
    seen: set[int] = set()

    def is_in_its_second_part() -> bool:
        assert driver.poll() is None, "the job ended before a worker could be killed"
        seen.update(member for member, name in members(workers[0]).items() if name == Path(binary).name[:15])
        return len(seen) >= 2

    wait_until(is_in_its_second_part, "a worker to be midway")
    kill(workers[0])
    assert driver.wait(900) == SOME_ROWS_FAILED
    log = (folder / "csv-driver.log").read_text()
    assert re.search(r"Starting task \d+\.1 ", log), "no task was run a second time"
    assert read(folder / "csv/lines") == single[:-1], "the lines differ from a single run's"
    print(f"csv: with a worker killed midway, the {POLICIES} lines are a single run's, in order")
    compare_totals(folder / "csv", single)

    (folder / "to_parquet.py").write_text(TO_PARQUET)
    assert submit("converter", folder / "to_parquet.py", book, folder / "book.parquet").wait(900) == 0
    words: list[str | Path] = [folder / "book.parquet", folder / "parquet", "--format", "parquet", "--partitions", "3"]
    assert submit("parquet-driver", *job, *words).wait(900) == SOME_ROWS_FAILED
    lines = sorted(read(folder / "parquet/lines"), key=lambda line: int(line["id"][1:]))
    assert "error" in lines.pop(BAD_ROW) and lines == single[:BAD_ROW] + single[BAD_ROW + 1 : -1]
    compare_totals(folder / "parquet", single)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as processes:
        main(sys.argv[1], Path(scratch), processes)

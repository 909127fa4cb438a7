"""Values a book on a Spark cluster: each partition with the lifehedge binary, and then the totals of them all.

All partitions meet the same scenarios, so their sums add up to the whole book's. A partition gives the same lines
however often it is run, which is what lets Spark schedule and retry it freely.
"""

import argparse
import csv
import io
import itertools
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from operator import add
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pyspark import RDD, SparkFiles, StorageLevel  # type: ignore[import-not-found, unused-ignore]
from pyspark.sql import SparkSession, functions  # type: ignore[import-not-found, unused-ignore]

# The binary exits with this when it has written every line, but some are errors.
SOME_ROWS_FAILED = 3
TOTALS = '{"totals":'


@dataclass(frozen=True)
class Valuer:
    """Values the partitions of one table. The binary, the assumptions and the scenarios are Spark's files."""

    binary: str
    assumptions: str
    scenarios: list[str]
    flags: list[str]
    name: str
    header: list[bytes]

    def __call__(self, rows: Iterable[tuple[bytes, int]]) -> Iterator[str]:
        """Each row comes with its place in the table, from 0."""
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as errors:
            part = Path(folder, self.name)
            first_line = self.write(part, rows)
            if first_line is None:
                return
            scenarios = [word for name in self.scenarios for word in ("--scenario-file", SparkFiles.get(name))]
            files = [SparkFiles.get(self.assumptions), str(part), *scenarios]
            command = [SparkFiles.get(self.binary), "book", "--part", *files, *self.flags]
            with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as process:
                for line in process.stdout or []:
                    yield renumbered(line.decode().rstrip("\n"), first_line - len(self.header) - 1)
            if process.returncode not in (0, SOME_ROWS_FAILED):
                errors.seek(0)
                raise RuntimeError(f"the part of {self.name} from line {first_line} failed: {errors.read()}")

    def write(self, part: Path, rows: Iterable[tuple[bytes, int]]) -> int | None:
        """Returns the line that the first row has in the whole table, if there is one."""
        first_line = None
        with part.open("wb") as file:
            file.writelines(line + b"\n" for line in self.header)
            for row, place in rows:
                first_line = first_line or place + 1
                file.write(row + b"\n")
        return first_line


def renumbered(line: str, shift: int) -> str:
    """An error line names the row's place in the whole table, and not in its part."""
    if '"error":{' not in line:
        return line
    failure = json.loads(line)
    own, whole = failure["row"], failure["row"] + shift
    failure["row"] = whole
    for holder in [failure["error"], *failure["error"]["errors"]]:
        holder["detail"] = re.sub(rf", line {own}\b", f", line {whole}", holder["detail"])
    return json.dumps(failure, ensure_ascii=False, separators=(",", ":"))


def whole_row(numbered: tuple[bytes, int]) -> tuple[bytes, int]:
    """Partitions end at line breaks, so one within a cell could tear a policy in two."""
    row, place = numbered
    if row.count(b'"') % 2:
        raise ValueError(f"line {place + 1} has an open quotation mark; a cell with a line break needs Parquet")
    return numbered


Table = tuple[str, list[bytes], "RDD[tuple[bytes, int]]"]


def csv_tables(spark: SparkSession, options: argparse.Namespace) -> Iterator[Table]:
    """Lines go to the binary as they are, so that it reads them just as it would the whole file."""
    paths = sorted(spark.read.text(options.policies).inputFiles())
    partitions = -(-(options.partitions or spark.sparkContext.defaultParallelism) // max(1, len(paths)))
    count = options.header_lines
    for path in paths:
        raw: RDD[Any] = spark.sparkContext.textFile(unquote(path), partitions, use_unicode=False)
        lines = raw.map(bytes)
        start = lines.take(count + 1)
        if any(b"\0" in line for line in start):
            sys.exit(f"{path} is a workbook or UTF-16, which cannot be split by lines; save it as UTF-8 CSV")
        if start[count:] and not re.search(rb"\d", start[count]):
            sys.exit(f"line {count + 1} of {path} is no policy; count titles and units in --header-lines")
        rows = lines.zipWithIndex().filter(lambda numbered: numbered[1] >= count)
        yield Path(unquote(path)).name, start[:count], rows.map(whole_row)


def csv_line(cells: Iterable[str | None]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(re.sub(r"[\r\n]", " ", cell or "") for cell in cells)
    return text.getvalue().encode()


def parquet_tables(spark: SparkSession, options: argparse.Namespace) -> Iterator[Table]:
    table = spark.read.parquet(options.policies)
    texts = table.select([functions.col(f"`{name}`").cast("string") for name in table.columns])
    if options.partitions:
        texts = texts.repartition(options.partitions)
    rows = texts.rdd.map(csv_line).zipWithIndex().mapValues(lambda place: place + 1)
    yield Path(options.policies).name, [csv_line(table.columns)], rows


def joined(binary: Path, parts: Iterable[str]) -> dict[str, Any]:
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:
        file.writelines(part + "\n" for part in parts)
        file.flush()
        run = subprocess.run([binary.resolve(), "join", file.name], stdout=subprocess.PIPE, check=False)
    if run.returncode not in (0, SOME_ROWS_FAILED):
        sys.exit("the parts cannot be joined")
    return dict(json.loads(run.stdout)["totals"])


def repeated_ids(lines: "RDD[str]") -> list[dict[str, str]]:
    """A part sees only its own ids."""
    counts = lines.map(lambda line: (str(json.loads(line)["id"]), 1)).reduceByKey(add)
    repeated = sorted(counts.filter(lambda entry: bool(entry[0]) and entry[1] > 1).keys().takeOrdered(5))
    detail = f"Some ids are on several rows, and each row is valued. Among them: {', '.join(map(repr, repeated))}."
    return [{"code": "repeated_ids", "detail": detail}] if repeated else []


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Flags after -- go to `lifehedge book`.")
    parser.add_argument("assumptions", type=Path, help="a JSON file")
    parser.add_argument("policies", help="a file or a folder that Spark can read")
    parser.add_argument("output", help="a new folder that Spark can write, for lines/ and totals/")
    parser.add_argument("--binary", type=Path, required=True, help="lifehedge, which is sent to the workers")
    parser.add_argument("--format", choices=["csv", "parquet"], default="csv")
    parser.add_argument("--scenario-file", type=Path, action="append", default=[], help="may be repeated")
    parser.add_argument("--partitions", type=int, help="the default is Spark's")
    parser.add_argument("--header-lines", type=int, default=1, help="the lines above a CSV file's first policy")
    words = iter(sys.argv[1:])
    options = parser.parse_args(list(itertools.takewhile(lambda word: word != "--", words)))
    options.flags = list(words)
    return options


def main() -> int:
    options = arguments()
    spark = SparkSession.builder.appName("lifehedge book").getOrCreate()
    context = spark.sparkContext
    for path in [options.binary, options.assumptions, *options.scenario_file]:
        context.addFile(str(path.resolve()))
    flags = ["--threads", context.getConf().get("spark.task.cpus") or "1", *options.flags]
    if options.format == "parquet" and "--decimal-mark" not in flags:
        flags += ["--decimal-mark", "point"]
    scenarios = [path.name for path in options.scenario_file]
    tables = (parquet_tables if options.format == "parquet" else csv_tables)(spark, options)
    valued = [
        rows.mapPartitions(Valuer(options.binary.name, options.assumptions.name, scenarios, flags, name, header))
        for name, header, rows in tables
    ]
    if not valued:
        sys.exit(f"{options.policies} has no files")
    answer = context.union(valued).persist(StorageLevel.DISK_ONLY)
    lines = answer.filter(lambda line: not line.startswith(TOTALS))
    lines.saveAsTextFile(f"{options.output}/lines")
    totals = joined(options.binary, answer.filter(lambda line: line.startswith(TOTALS)).toLocalIterator())
    totals["warnings"] = [each for each in totals["warnings"] if each["code"] != "repeated_ids"] + repeated_ids(lines)
    context.parallelize([json.dumps({"totals": totals})], 1).saveAsTextFile(f"{options.output}/totals")
    spark.stop()
    print(f"{totals['policies']} policies, of which {totals['failed']} failed", file=sys.stderr)
    return SOME_ROWS_FAILED if totals["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())

"""Builds and starts docker-compose.yml, and takes replicas away under load: python3 tests/containers.py

BUILD_IMAGE, RUNTIME_IMAGE and PROXY_IMAGE choose other base images, and PORT another port than 8080.
"""

import json
import os
import shutil
import subprocess
import threading
import time
import unittest
import urllib.request
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
URL = f"http://127.0.0.1:{os.environ.get('PORT', '8080')}"
COMPOSE = [*(["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]), "-p", "lifehedgetest"]
# The second takes long enough that a replica always dies with some in flight.
QUOTES = [path.read_bytes() for name in ("01-*", "10-*") for path in (ROOT / "examples/hedges").glob(name)]
CLIENTS = 8
CURL = ["curl", "--silent", "--fail", "--noproxy", "*"]


def run(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def ask(quote: bytes, route: str = "hedges") -> bytes:
    request = urllib.request.Request(f"{URL}/v1/{route}", quote, {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as response:
        return bytes(response.read())


def eventually(holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.5)


def replicas(count: int) -> list[str]:
    """Scales to `count`, and waits until all are healthy."""
    run(*COMPOSE, "up", "--detach", "--scale", f"lifehedge={count}")
    ids = run(*COMPOSE, "ps", "--quiet", "lifehedge").split()
    eventually(lambda: run("docker", "inspect", "-f", "{{.State.Health.Status}}", *ids).split() == ["healthy"] * count)
    return ids


class InContainers(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        run(*COMPOSE, "build")
        cls.addClassCleanup(run, *COMPOSE, "down", "--volumes")

    def under_load(self, disturb: Callable[[], object]) -> None:
        """Fails if any quote is lost or differs, from two seconds before `disturb` until five after."""
        answers, done = {quote: ask(quote) for quote in QUOTES}, threading.Event()

        def keep_asking(quote: bytes) -> int:
            count = 0
            while not done.is_set():
                self.assertEqual(ask(quote), answers[quote])
                count += 1
            return count

        with ThreadPoolExecutor(CLIENTS) as pool:
            counts = pool.map(keep_asking, QUOTES * (CLIENTS // len(QUOTES)))
            try:
                time.sleep(2)
                disturb()
                time.sleep(5)
            finally:
                done.set()
            print(f"{self.id()}: {sum(counts)} quotes, none lost")

    def test_stopping_a_replica_loses_no_quote(self) -> None:
        replica = replicas(2)[0]
        self.under_load(lambda: run("docker", "stop", replica))
        self.assertEqual(run("docker", "inspect", "-f", "{{.State.ExitCode}}", replica).strip(), "0")

    def test_killing_a_replica_loses_no_quote(self) -> None:
        replica = replicas(2)[0]
        self.under_load(lambda: run("docker", "kill", replica))

    def test_an_added_replica_gets_quotes(self) -> None:
        before = replicas(2)
        self.under_load(lambda: replicas(3))
        (added,) = set(replicas(3)) - set(before)
        self.assertIn("/v1/hedges", run("docker", "logs", added))

    def test_a_portfolio_is_spooled_on_a_read_only_root_without_being_root(self) -> None:
        facts = run("docker", "inspect", "-f", "{{.HostConfig.ReadonlyRootfs}} {{.Config.User}}", replicas(2)[0])
        self.assertEqual(facts.strip(), "true 10001:10001")
        form = [
            "-F",
            "assumptions=<examples/files/assumptions.json",
            "-F",
            "file=@examples/files/invented-policies.csv",
        ]
        lines = run(*CURL, *form, f"{URL}/v1/portfolios").splitlines()
        self.assertEqual(json.loads(lines[-1])["totals"]["policies"], len(lines) - 1)

    def test_the_image_answers_every_route_s_first_example_and_serves_the_pages(self) -> None:
        replicas(2)
        folders = {path.parent for path in (ROOT / "examples").rglob("01-*.json")}
        routes = {folder.relative_to(ROOT / "examples").as_posix(): folder for folder in folders}
        self.assertLessEqual({"valuations", "issue-ages", "portfolio-valuations"}, routes.keys())
        for route, folder in routes.items():
            with self.subTest(route):
                answer = json.loads(ask(min(folder.glob("*.json")).read_bytes(), route).splitlines()[-1])
                self.assertIn("warnings", answer.get("totals", answer))
        for page in ("", "products", "book", "docs/"):
            self.assertIn("<title>", run(*CURL, f"{URL}/{page}"))

    def test_a_book_has_the_same_lines_from_the_route_and_from_the_image_s_command(self) -> None:
        replicas(2)
        assumptions, book = "examples/files/book-assumptions.json", "examples/files/invented-book.csv"
        form = ["-F", f"assumptions=<{assumptions}", "-F", f"file=@{book}"]
        served = run(*CURL, *form, f"{URL}/v1/portfolio-valuations")
        totals = json.loads(served.splitlines()[-1])["totals"]
        self.assertEqual((totals["policies"], totals["failed"], "hedge" in totals), (12, 0, True))
        mount = ["--volume", f"{ROOT.resolve()}/examples:/examples:ro"]
        offline = run("docker", "run", "--rm", *mount, "lifehedge", "book", f"/{assumptions}", f"/{book}")
        self.assertEqual(offline, served)


if __name__ == "__main__":
    unittest.main()

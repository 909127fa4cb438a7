"""The workbench and Swagger UI in headless Chromium: python3 tests/browser.py

Needs Chromium on the PATH, and playwright. LIFEHEDGE_BINARY names a binary other than that of `cargo build`.
"""

import csv
import io
import json
import os
import re
import shutil
import subprocess
import tempfile
import threading
import unittest
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

ROOT = Path(__file__).parent.parent
BINARY = os.environ.get("LIFEHEDGE_BINARY", ROOT / "target/debug/lifehedge")
HMD_FILES = [ROOT / "tests/files/deaths.txt", ROOT / "tests/files/exposures.txt"]
SAMPLE_BOOK = ROOT / "examples/files/invented-book.csv"
SAMPLE_ASSUMPTIONS = ROOT / "examples/files/book-assumptions.json"

# The limit only keeps a failure from hanging.
expect.set_options(timeout=60_000)


class InBrowser(unittest.TestCase):
    def open(self, path: str = "/", *flags: str, width: int = 1400) -> Page:
        """Starts a service. The test fails if the page throws, or asks any other host for anything."""
        service = self.enterContext(
            subprocess.Popen([BINARY, "--listen", "127.0.0.1:0", *flags], stdout=subprocess.PIPE, text=True)
        )
        self.addCleanup(service.kill)
        assert service.stdout
        url = service.stdout.readline().split("listening on ")[1].split(";")[0]
        threading.Thread(target=service.stdout.read, daemon=True).start()
        browser = self.enterContext(sync_playwright()).chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(
            viewport={"width": width, "height": 900}, permissions=["clipboard-read", "clipboard-write"]
        )
        faults: list[str] = []
        own = (url, "blob:", "data:")
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("request", lambda request: None if request.url.startswith(own) else faults.append(request.url))
        self.addCleanup(self.assertEqual, faults, [])
        self.calls: list[str] = []
        page.on(
            "request", lambda request: self.calls.append(request.url[len(url) :]) if request.method == "POST" else None
        )
        self.url = url
        page.goto(url + path)
        return page

    def calls_to(self, route: str) -> int:
        return sum(call.split("?")[0] == route for call in self.calls)

    def shown(self, page: Page, section: str, figure: str) -> float:
        """Waits until the section is up to date."""
        expect(page.locator(figure)).not_to_have_text("…")
        expect(page.locator(section)).not_to_have_class("stale")
        return float(page.inner_text(figure).replace(",", "").removesuffix("%"))

    def quote(self, page: Page, figure: str) -> float:
        expect(page.locator("#frontier")).to_be_visible()
        return self.shown(page, "#quote", figure)

    def assert_fits(self, page: Page, chart: str, width: int) -> None:
        """The chart is drawn for a phone, and nothing makes the page scroll sideways."""
        expect(page.locator(chart)).to_have_js_property("naturalWidth", 380)
        self.assertLessEqual(page.evaluate("document.documentElement.scrollWidth"), width)

    def test_the_figures_follow_the_keyboard_and_the_copied_command_gives_the_same(self) -> None:
        page = self.open()
        before = self.quote(page, "#capital")
        page.get_by_label("Investment").focus()
        page.keyboard.press("Tab")
        page.keyboard.type("130000")
        self.assertGreater(self.quote(page, "#capital"), before)
        page.get_by_role("button", name="Copy as curl").press("Enter")
        expect(page.locator("#copied")).to_have_text("Copied.")
        command = page.evaluate("navigator.clipboard.readText()")
        answer = json.loads(subprocess.run(command, shell=True, capture_output=True, check=True).stdout)
        self.assertEqual(round(answer["capital"]), self.quote(page, "#capital"))

    def test_every_market_and_criterion_is_priced_as_it_stands(self) -> None:
        page = self.open()
        capitals = set()
        for market in ["one", "two", "factor", "jumps"]:
            for criterion in ["quantile", "efficient", "cte"]:
                page.select_option("#market-kind", market)
                page.select_option("#criterion", criterion)
                capitals.add(self.quote(page, "#capital"))
        self.assertEqual(len(capitals), 12)

    def test_an_error_stands_beside_its_field_until_it_is_corrected(self) -> None:
        page = self.open()
        field = page.get_by_label("Fund 1 volatility")
        error = page.locator("#market-assets-0-volatility + .error")
        field.fill("18")
        expect(error).to_contain_text("write it as a decimal: 0.18")
        expect(field).to_have_attribute("aria-invalid", "true")
        expect(page.locator("#quote")).to_have_class("stale")
        field.fill("<b>0.2</b>")
        expect(error).to_contain_text("<b>0.2</b>")
        field.fill("0.18")
        self.quote(page, "#premium")
        expect(error).to_have_count(0)

    def test_uploaded_deaths_become_the_clients_mortality(self) -> None:
        page = self.open()
        before = self.quote(page, "#premium")
        page.set_input_files("#files", HMD_FILES[0])
        expect(page.locator("#files + .error")).to_contain_text("exposures")
        page.set_input_files("#files", HMD_FILES)
        expect(page.locator("#mortality")).to_have_value("Your fit 1 (Lee-Carter)")
        expect(page.locator("#fit-chart")).to_be_visible()
        self.assertNotEqual(self.quote(page, "#premium"), before)
        self.assertEqual(self.calls_to("/v1/mortality/fits"), 2)

    def test_a_simulation_runs_in_a_narrow_window_that_does_not_scroll_sideways(self) -> None:
        page = self.open(width=360)
        self.quote(page, "#premium")
        page.get_by_label("Paths").fill("100")
        page.keyboard.press("Enter")
        expect(page.locator("#traded")).to_contain_text("standard error")
        self.assert_fits(page, "#simulation", 360)
        self.assertEqual(self.calls_to("/v1/simulations"), 1)

    def test_the_page_asks_for_a_key_when_the_service_has_keys(self) -> None:
        page = self.open("/", "--api-keys", "a-key-for-this-test")
        page.get_by_label("API key").fill("a-key-for-this-test")
        self.assertGreater(self.quote(page, "#premium"), 0)

    def test_every_product_is_valued_and_hedged_as_it_stands(self) -> None:
        page = self.open("/products")
        costs = set()
        for product in ["gmmb", "gmdb", "gmwb", "glwb", "segregated", "regular"]:
            page.select_option("#product", product)
            cost, income = (self.shown(page, "#value", figure) for figure in ["#cost", "#income"])
            is_underpriced = self.shown(page, "#fair-fee", "#fair-fee-rate") / 100 > float(page.input_value("#fee"))
            self.assertEqual(is_underpriced, cost > income, product)
            self.assertAlmostEqual(self.shown(page, "#hedge", "#price"), cost, delta=0.02 * cost)
            self.assertLess(self.shown(page, "#hedge", "#capital"), cost)
            costs.add(cost)
        self.assertEqual(len(costs), 6)

    def test_the_fair_fee_balances_a_product_and_only_what_has_changed_runs_again(self) -> None:
        page = self.open("/products")
        self.assertLess(self.shown(page, "#value", "#liability"), -1000)
        self.shown(page, "#hedge", "#capital")
        page.fill("#fee", f"{self.shown(page, '#fair-fee', '#fair-fee-rate') / 100:.4f}")
        self.assertLess(abs(self.shown(page, "#value", "#liability")), 100)
        capital = self.shown(page, "#hedge", "#capital")
        page.get_by_label("Success probability").fill("0.9")
        self.assertLess(self.shown(page, "#hedge", "#capital"), capital)
        self.assertEqual([self.calls_to(f"/v1/{route}") for route in ["fair-fees", "valuations", "hedges"]], [1, 2, 3])

    def test_a_death_guarantee_has_an_oldest_age_in_a_narrow_window(self) -> None:
        page = self.open("/products", width=360)
        page.select_option("#product", "gmdb")
        page.fill("#fee", "40")
        expect(page.locator("#fee + .error")).to_contain_text("write it as a decimal")
        page.fill("#fee", "0.002")
        page.get_by_role("button", name="Find the ages").click()
        expect(page.locator("#funded")).to_contain_text("the fees pay for the hedge at ages 55 to 6")
        self.shown(page, "#value", "#cost")
        expect(page.locator("#fee + .error")).to_have_count(0)
        page.get_by_text("Cash flows by year").click()
        expect(page.locator("#cash-flows tr")).to_have_count(15)
        self.assert_fits(page, "#ages-chart", 360)
        self.assertEqual(self.calls_to("/v1/issue-ages"), 1)

    def downloaded(self, page: Page, button: str) -> str:
        with page.expect_download() as download:
            page.get_by_role("button", name=button).click()
        return Path(download.value.path()).read_text(encoding="utf-8-sig")

    def test_the_sample_book_takes_one_click_and_one_run_and_its_lines_are_the_services_own(self) -> None:
        page = self.open("/book", width=360)
        page.get_by_role("button", name="Try a sample book").click()
        liability = self.shown(page, "#totals", "#liability")
        self.assertLess(self.shown(page, "#totals", "#capital"), self.shown(page, "#totals", "#cost"))
        expect(page.locator("#tail tr")).to_have_count(2)
        self.assert_fits(page, "#cash-flow-chart", 360)
        *lines, last = map(json.loads, self.downloaded(page, "As NDJSON").splitlines())
        self.assertEqual(round(last["totals"]["net_liability"]), liability)
        ours = list(csv.DictReader(io.StringIO(self.downloaded(page, "Download the lines as CSV"))))
        self.assertEqual(self.calls, ["/v1/portfolio-valuations?chart=true&narrow=true"])
        form = ["-F", f"assumptions=<{SAMPLE_ASSUMPTIONS}", "-F", f"file=@{SAMPLE_BOOK}"]
        command = ["curl", f"{self.url}/v1/portfolio-valuations", "-H", "Accept: text/csv", *form]
        theirs = csv.DictReader(
            io.StringIO(subprocess.run(command, capture_output=True, check=True).stdout.decode("utf-8-sig"))
        )
        self.assertEqual(len(ours), len(lines))
        for row, wanted in zip(ours, theirs, strict=False):
            for name, text in row.items():
                self.assertTrue(text == wanted[name] or float(text) == float(wanted[name]), name)

    def test_an_extract_in_other_words_is_matched_and_a_bad_row_is_named(self) -> None:
        page = self.open("/book")
        page.get_by_role("button", name="Try a sample book").click()
        liability = self.shown(page, "#totals", "#liability")
        text = SAMPLE_BOOK.read_text().replace("CONTRACT", "Vertrag").replace("FUND_EQUITY", "Aktien €")
        text += "=<b>1</b>,UNKNOWN,M,1960-01-01,2020-01-01,,1,1,1,1\n"
        extract = Path(self.enterContext(tempfile.TemporaryDirectory())) / "Bestand.csv"
        extract.write_text(text.replace(",", ";").replace(".", ","), encoding="utf-16")
        page.set_input_files("#file", extract)
        expect(page.locator("#first-rows tr").first).to_contain_text("Aktien €")
        expect(page.locator("#downloads")).to_be_hidden()
        page.get_by_label("Policy number").fill("Nummer")
        page.get_by_label("Fund FUND_EQUITY").fill("Aktien €")
        page.keyboard.press("Enter")
        expect(page.locator("#column-id + .error")).to_contain_text("Vertrag")
        page.get_by_label("Policy number").fill("Vertrag")
        page.keyboard.press("Enter")
        self.assertEqual(self.shown(page, "#totals", "#liability"), liability)
        expect(page.locator("#valued")).to_contain_text("leave out the 1 that failed")
        expect(page.locator("#failures")).to_contain_text("=<b>1</b>")
        self.assertIn('"\'=<b>1</b>","error"', self.downloaded(page, "Download the lines as CSV"))

    def test_a_long_book_shows_its_progress_and_can_be_stopped(self) -> None:
        page = self.open("/book")
        header, *rows = SAMPLE_BOOK.read_text().splitlines()
        extract = Path(self.enterContext(tempfile.TemporaryDirectory())) / "long.csv"
        extract.write_text("\n".join([header, *(f"{copy}{rows[0]}" for copy in range(100_000))]))
        expect(page.get_by_label("Valuation date")).not_to_have_value("")
        page.set_input_files("#file", extract)
        page.get_by_role("button", name="Value the book").click()
        expect(page.locator("#valued")).to_have_text(re.compile(r"^[1-9][\d,]* of 100,000 policies"))
        self.assertGreater(float(page.get_attribute("#totals progress", "value") or 0), 0)
        page.get_by_role("button", name="Stop").click()
        expect(page.locator("#valued")).to_have_text("Stopped.")
        expect(page.locator("#results")).to_be_hidden()

    def execute(self, page: Page, route: str, file: str | None = None) -> str:
        """Presses Try it out and Execute, with a file of examples/files/ if one is named. Gives the answer."""
        operation = page.locator(".opblock", has=page.locator(f"[data-path='{route}']"))
        operation.locator(".opblock-summary-control").click()
        operation.get_by_role("button", name="Try it out").click()
        if file:
            operation.locator(".body-param-content-type select").select_option("multipart/form-data")
            operation.locator("input[type=file]").set_input_files(ROOT / "examples/files" / file)
        for rate in operation.locator("[data-property-name=rate] input").all():
            rate.press_sequentially("0.03")
            # Swagger UI takes in a field only after a pause in the typing.
            rate.blur()
        operation.get_by_role("button", name="Execute").click()
        return operation.locator(".live-responses-table .response").inner_text()

    def test_swagger_ui_gives_the_figures_of_the_thesis(self) -> None:
        self.assertIn('"perfect_hedge_price": 10587.54', self.execute(self.open("/docs"), "/v1/hedges"))

    def test_each_form_in_swagger_ui_needs_only_what_it_requires(self) -> None:
        page = self.open("/docs")
        for route, file, wanted in [
            ("/v1/mortality/imports", "invented-table.csv", '"first_age": 50'),
            ("/v1/mortality/fits", "invented-deaths.csv", '"cells": 250'),
            ("/v1/mortality/comparisons", "invented-deaths.csv", '"model": "lee_carter"'),
            ("/v1/markets/fits", "invented-prices.csv", '"periods_per_year": 52'),
            ("/v1/portfolios", "invented-policies.csv", "lifehedge-policies"),
        ]:
            self.assertIn(wanted, self.execute(page, route, file))


if __name__ == "__main__":
    unittest.main()

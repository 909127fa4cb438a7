"""The workbench and Swagger UI in headless Chromium: python3 tests/browser.py

Needs Chromium on the PATH, and playwright. LIFEHEDGE_BINARY names a binary other than that of `cargo build`.
"""

import json
import os
import shutil
import subprocess
import threading
import unittest
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

ROOT = Path(__file__).parent.parent
BINARY = os.environ.get("LIFEHEDGE_BINARY", ROOT / "target/debug/lifehedge")
HMD_FILES = [ROOT / "tests/files/deaths.txt", ROOT / "tests/files/exposures.txt"]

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
        page.goto(url + path)
        return page

    def quote(self, page: Page, figure: str) -> float:
        expect(page.locator("#quote")).not_to_have_class("stale")
        expect(page.locator("#frontier")).to_be_visible()
        return float(page.inner_text(figure).replace(",", ""))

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

    def test_a_simulation_runs_in_a_narrow_window_that_does_not_scroll_sideways(self) -> None:
        page = self.open(width=360)
        self.quote(page, "#premium")
        page.get_by_label("Paths").fill("100")
        page.keyboard.press("Enter")
        expect(page.locator("#traded")).to_contain_text("standard error")
        self.assertLessEqual(page.evaluate("document.documentElement.scrollWidth"), 360)

    def test_the_page_asks_for_a_key_when_the_service_has_keys(self) -> None:
        page = self.open("/", "--api-keys", "a-key-for-this-test")
        page.get_by_label("API key").fill("a-key-for-this-test")
        self.assertGreater(self.quote(page, "#premium"), 0)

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

"""The pages in a real browser, which may neither log an error nor ask the network for anything."""

import csv
import shutil

import pytest

from battopf.report.backtest import backtest_page
from battopf.report.sweep import sweep_page
from tests.report.pages import BATTERY, FARM, backtest_record, sweep_points

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
LAPTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 800}
ALL_DRAWN = """() => document.body.dataset.drawn && [...document.querySelectorAll('.frame')].every(
    (frame) => frame.querySelector('.main-svg')?.clientWidth === frame.clientWidth)"""


@pytest.fixture(scope="module")
def browser():
    names = ["chromium", "chromium-browser", "google-chrome"]
    if not (executable := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no chromium on PATH: install it to test the pages in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=QUIET)


class Tab:
    def __init__(self, browser, path, viewport):
        address, self.complaints = path.resolve().as_uri(), []
        page = self.page = browser.new_page(viewport=viewport)
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and self.complaints.append(message.text))
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("dialog", lambda dialog: (self.complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url == address or self.complaints.append(f"request: {sent.url}"))
        page.goto(address)

    def settle(self):
        for _ in range(600):
            if self.complaints or self.page.evaluate(ALL_DRAWN):
                break
            self.page.wait_for_timeout(200)
        assert not self.complaints
        assert self.page.evaluate(ALL_DRAWN)
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    def card(self, title):
        return self.page.locator(".card").filter(has=self.page.get_by_role("heading", name=title, exact=True))


def test_the_report_as_a_reader_uses_it(browser, with_every_feature):
    tab = Tab(browser, with_every_feature / "report.html", PHONE)
    tab.settle()
    page = tab.page
    assert BATTERY in tab.card("Range of charge over the horizon").locator(".xtick").all_text_contents()
    assert tab.card("Curtailment").locator(".legendtext").text_content() == FARM[:25] + "…"

    supply = tab.card("Supply and demand")
    supply.locator(".nsewdrag").hover(force=True)
    assert "90" in supply.locator(".hoverlayer .legendtext", has_text="Demand").text_content()

    tab.card("Charge").locator("select").select_option("b2")
    assert tab.card("Power").locator("select").input_value() == "b2"
    tab.card("Charge").locator("select").select_option(BATTERY)
    tab.settle()
    curves = tab.card("Power limits by charge").locator("div.plot").evaluate("(plot) => plot.data[1].y")
    assert curves == [5, 5, 50, 50]

    table = tab.card("Batteries")
    table.locator("summary").click()
    for first in (BATTERY, "b2"):
        table.get_by_role("button", name="Initial (MWh)").click()
        assert table.locator("td").first.text_content() == first
    with page.expect_download() as download:
        table.get_by_role("button", name="Download CSV").click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        rows = [(row["Battery"], row["Initial (MWh)"]) for row in csv.DictReader(file)]
    assert rows == [("b2", "50"), (f"'{BATTERY}", "40")]
    assert not tab.complaints


@pytest.mark.parametrize(
    "markup",
    [lambda: sweep_page(FARM, sweep_points()), lambda: backtest_page(FARM, backtest_record())],
    ids=["sweep", "backtest"],
)
def test_pages_fit_a_laptop_a_phone_and_paper(browser, tmp_path, markup):
    (tmp_path / "page.html").write_text(markup(), encoding="utf-8")
    tab = Tab(browser, tmp_path / "page.html", LAPTOP)
    tab.settle()
    tab.page.set_viewport_size(PHONE)
    tab.settle()
    assert tab.page.pdf().startswith(b"%PDF")
    tab.settle()


def test_an_error_or_a_request_is_noticed(browser, tmp_path):
    (tmp_path / "page.html").write_text("<script>console.error('oops')</script><img src='absent.png'>")
    complaints = Tab(browser, tmp_path / "page.html", PHONE).complaints
    assert "oops" in complaints
    assert any(complaint.startswith("request: ") for complaint in complaints)

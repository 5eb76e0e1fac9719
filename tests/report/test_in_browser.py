"""The pages in a real browser."""

import csv

import pytest

from battopf.report.backtest import backtest_page
from battopf.report.sweep import sweep_page
from tests.report.pages import BATTERY, FARM, backtest_record, sweep_points
from tests.report.tabs import LAPTOP, PHONE, Tab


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

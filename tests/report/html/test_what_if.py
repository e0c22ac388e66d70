"""The frontier of a page, as a colleague uses it in a real browser."""

import base64
import re

import pytest
from report.browser import Browser, find_browser

import rrap_pyomo as rrap
from rrap_pyomo.report.html import page as pages

PUMP, FAN = "<img src=x onerror=alert(1)>", "</script><script>alert(2)</script>"
CURVE_MARKERS = '.what-if .chart g[clip-path] use[style*="fill: #1f4e79"]'
# The frontier by enumeration: (cost, pumps, fans) with no cheaper design as reliable. The page goes a quarter past 8.
FRONTIER = [(3, 1, 1), (4, 1, 2), (5, 1, 3), (6, 2, 2), (7, 2, 3), (8, 2, 4), (9, 3, 3), (10, 3, 4)]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    opened = Browser(tmp_path_factory.mktemp("profile"))
    yield opened
    opened.close()


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    components = [
        {"subsystem": PUMP, "component": "a&b", "reliability": 0.9, "Cost (EUR)": 2},
        {"subsystem": FAN, "component": "{{ 7*7 }}", "reliability": 0.8, "Cost (EUR)": 1},
    ]
    path = tmp_path_factory.mktemp("page") / "page.html"
    rrap.solve(rrap.from_tables(components=components, limits={"cost": 8})).to_html(path)
    return path


def bill_in_sight(browser):
    return [row.split("\t") for row in browser.texts(".point .wide:last-of-type tbody tr")]


def test_the_slider_shows_another_design_with_its_status_its_bill_and_its_changes(browser, page):
    browser.open(page)
    assert re.fullmatch(r"Point \d: the chosen design", *browser.texts(".point summary"))
    browser.press(".controls input", "ArrowRight", 39)
    (shown,) = browser.texts(".point")
    assert "12.5% more cost than the chosen design" in shown
    assert "optimal for its cost" in shown and "Over the limit on cost by 1 EUR" in shown
    assert f"{100 * (1 - 0.1**3) * (1 - 0.2**3):.3f}%" in shown
    assert f"{PUMP}\t2 × a&b\t3 × a&b" in shown
    assert [row[:3] for row in bill_in_sight(browser)] == [[PUMP, "a&b", "3"], [FAN, "{{ 7*7 }}", "3"]]
    browser.click(".reset")
    assert "the chosen design" in browser.texts(".point summary")[0] and bill_in_sight(browser)[1][2] == "4"


def test_a_click_on_each_point_of_the_chart_or_row_of_the_table_shows_that_design(browser, page):
    browser.open(page)
    count = len(browser.texts(".overview tbody tr"))
    assert count >= 6
    for k, (_, pumps, fans) in enumerate(FRONTIER[-count:]):
        browser.click(CURVE_MARKERS, k)
        assert [int(row[2]) for row in bill_in_sight(browser)] == [pumps, fans]
        assert browser.centre(".cursor")[0] == pytest.approx(browser.centre(CURVE_MARKERS, k)[0], abs=1)
    browser.click(".overview tbody tr", count - 4)
    assert [int(row[2]) for row in bill_in_sight(browser)] == [2, 3]


def test_names_run_no_code_and_the_page_asks_for_no_other_file(browser, page):
    browser.open(page)
    assert browser.value("[document.images.length, document.scripts.length]") == [0, 1]
    assert not browser.seen("Page.javascriptDialogOpening") and not browser.seen("Runtime.exceptionThrown")
    asked = {each["request"]["url"] for each in browser.seen("Network.requestWillBeSent")}
    assert asked - {"data:,"} == {page.as_uri()}


def test_with_scripts_off_every_point_can_be_read(browser, page):
    browser.open(page, scripts=False)
    rows = browser.texts(".overview tbody tr")
    assert not browser.texts(".controls") and len(rows) >= 6 and all("optimal" in row for row in rows)
    browser.click(".points > summary")
    assert len(browser.texts(".point summary")) == len(rows)
    browser.click(".point summary", len(rows) - 1)
    assert [int(row[2]) for row in bill_in_sight(browser)] == [3, 4]


def test_print_has_no_controls_and_has_a_point_only_if_another_was_picked(browser, page):
    browser.open(page)
    browser.call("Emulation.setEmulatedMedia", media="print")
    assert not browser.texts(".controls") and not browser.texts(".point")
    printed = base64.b64decode(browser.call("Page.printToPDF")["data"])
    assert 1 <= len(re.findall(rb"/Type /Page\b", printed)) <= 3
    browser.call("Emulation.setEmulatedMedia", media="screen")
    browser.press(".controls input", "End", 35)
    browser.call("Emulation.setEmulatedMedia", media="print")
    assert "25% more cost" in browser.texts(".point")[0]


def test_a_page_that_is_too_large_is_thinned_and_says_so(tmp_path, monkeypatch):
    front, path = rrap.frontier(rrap.example("fyffe"), "cost"), tmp_path / "page.html"
    monkeypatch.setattr(pages, "MOST_BYTES", 200_000)
    front.to_html(path)
    text = path.read_text(encoding="utf-8")
    shown = text.count('<details class="point"')
    assert path.stat().st_size < 200_000 and 9 <= shown < len(front.designs)
    assert f"thinned to {shown} of the frontier&#39;s {len(front.designs)} designs" in text


def test_a_missing_browser_is_named(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("RRAP_REQUIRE_BROWSER", "1")
    with pytest.raises(pytest.fail.Exception, match="The browser is missing"):
        find_browser()

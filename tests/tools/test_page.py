"""The page of `ngrc run --html`, in a real browser."""

import os
import shutil

import numpy as np
import pytest

from _ngrc.model.pattern import Moment, Recognition, Sighting
from _ngrc.results.assembly import result_of
from _ngrc.results.result import Result
from grammarlang.report.page import entry, pieces
from tests.tables import table

webdriver = pytest.importorskip("selenium.webdriver", reason="needs selenium")

AWKWARD = "</script><img src=x onerror=\"document.title='run'\">$title.png"
QUIET = (
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
    "disable-quic",
    "no-first-run",
)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not program or not driver:
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    flags = [
        "headless",
        "disable-gpu",
        "window-size=1300,800",
        f"user-data-dir={tmp_path_factory.mktemp('profile')}",
    ]
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*flags, *QUIET, *(["no-sandbox"] if is_root else [])):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture(scope="module")
def page_file(sample, tmp_path_factory):
    def entry_of(name, figure, history):
        line = next(token for token, type_ in figure.pattern.types.items() if type_ == "line")
        recognition = Recognition(figure.pattern, {figure.root: 12.5}, frozenset([line]))
        grey = np.asarray(figure.as_image(), dtype=np.float32) / 255
        return entry(figure.grammar, name, grey, result_of(figure.grammar, recognition, figure.size), history)

    stroke = ((50.0, 50.0), (150.0, 90.0))
    history = [
        Moment("seeds", (Sighting("line", stroke, 0.25), Sighting("line", stroke[::-1], 0.5))),
        Moment("pruning", (Sighting("line", stroke, 0.9),)),
    ]
    entries = [
        entry_of("envelope.png", sample("std.shapes", "envelope"), history),
        entry_of(AWKWARD, sample("std.shapes", "triangle"), ()),
    ]
    found = table(2, 2, [(AWKWARD, 1, 0.5), ("7", 0.5, 1.5, 0.4)], absent={"c1": [(0, 1)]})
    result, grammar = (
        Result(image=None, size=(201, 81), objects=[found]),
        sample("std.shapes", "triangle").grammar,
    )
    entries.append(entry(grammar, "table.png", np.ones((81, 201), np.float32), result, ()))
    path = tmp_path_factory.mktemp("page") / "index.html"
    path.write_text(
        "".join(pieces("<b>shapes</b>", entries, ["<i>bad.png</i>: is no image"])), encoding="utf-8"
    )
    return path


@pytest.fixture
def page(browser, page_file):
    browser.get(page_file.as_uri())
    yield lambda selector: browser.find_elements("css selector", selector)
    assert browser.get_log("browser") == []


def hover(browser, element):
    webdriver.ActionChains(browser, duration=0).move_to_element(element).perform()


def test_it_shows_the_image_the_tree_and_the_overlay(browser, page):
    assert [row.text.split()[0] for row in page(".row")][:3] == ["envelope", "side[0]", "side[1]"]
    assert len(page("#overlay .ink")) == 6 and len(page("#overlay .inferred")) == 1
    assert page("#picture")[0].get_attribute("href").startswith("data:image/jpeg")
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_hovering_over_the_tree_lights_the_ink_under_it(browser, page):
    hover(browser, page(".row")[0])
    assert len(page("#overlay .lit")) == 6
    hover(browser, page(".row")[2])
    assert page("#overlay .lit") == [page("#overlay .ink")[1]]
    hover(browser, page("h1")[0])
    assert page(".lit") == []


def test_hovering_over_a_line_opens_the_tree_at_its_row(browser, page):
    page("summary")[0].click()
    assert not page(".row")[3].is_displayed()
    hover(browser, page("#overlay .target")[2])
    (row,) = page(".row.lit")
    assert row.is_displayed() and row.text.startswith("side[2]")


def test_the_slider_replays_the_inclusion_values(page):
    (slider,) = page("#slider")
    for key, title, values in (
        (webdriver.Keys.HOME, "seeds", ["0.25", "0.50"]),
        (webdriver.Keys.RIGHT, "pruning", ["0.90"]),
        (webdriver.Keys.RIGHT, "The result", []),
    ):
        slider.send_keys(key)
        assert title in page("#moment")[0].text
        assert [text.text for text in page("#replay text")] == values
        assert page("#overlay")[0].is_displayed() == (not values)


def test_names_stay_text(browser, page):
    page("#images button")[1].click()
    assert page("#name")[0].text == AWKWARD
    assert page("h1")[0].text == "<b>shapes</b>" and page("#failures")[0].text.startswith("<i>bad.png")
    assert page("img, b, i") == [] and browser.title != "run"
    assert len(page("#overlay .ink")) == 3 and not page("#controls")[0].is_displayed()


def test_a_table_stands_beside_its_image_with_its_doubtful_cells_marked(browser, page):
    page("#images button")[2].click()
    assert [(cell.text, cell.get_attribute("colspan")) for cell in page("td")] == [
        (AWKWARD, "2"),
        ("7", "1"),
        ("", "1"),
    ]
    assert [cell.text for cell in page("td.doubtful")] == ["7"] and len(page("#cells .doubtful")) == 1
    assert "1 doubtful cell" in page("#summary")[0].text and page("img") == []
    hover(browser, page("td")[2])
    assert page("#cells .pointed")[0].get_dom_attribute("points") == "100,40 200,40 200,80 100,80"

"""Every kind of page, in a real browser: on a laptop, on a phone, in print and offline."""

import base64
import colorsys
import json
import re

import pytest
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from selenium.webdriver.common.by import By

from analysis.record.arms import Arm
from analysis.report.figures.colours import COLOURS, looks_of
from loadmesh import Scenario, plot, run, run_frontier
from tests.analysis.conftest import fits_across, show
from tests.helpers import loadmesh

pytestmark = pytest.mark.xdist_group("pages")  # so that they are made once
KINDS = "run", "campaign", "sweep", "frontier", "compare", "tune", "assess"


@pytest.fixture(scope="module")
def pages(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    first = results.record.folder
    keys = {"backend": "sim", "policies": ["uniform", "best"], "failures": "mix:4"}
    quick = keys | {"measure": "loss"}
    run(Scenario(maps=["ring:5", "ring:6"], **quick), folder / "campaign")
    run(Scenario(maps="ring:5", vary={"hello": [1, 2]}, **quick), folder / "sweep")
    run_frontier(Scenario(maps="ring:5", **keys), folder / "frontier", hellos=[1])
    loadmesh("tune", "Geant2012", "--policy", "detour", "--out", folder / "tune")
    loadmesh("assess", "Geant2012", "--out", folder / "assess")
    loadmesh("compare", first, first, "--out", folder / "compare.html")
    paths = {kind: folder / kind / "report.html" for kind in KINDS}
    return paths | {"run": first / "report.html", "compare": folder / "compare.html"}


def bottom(browser, selector):
    box = browser.find_element(By.CSS_SELECTOR, selector).rect
    assert box["height"] > 0, selector
    return box["y"] + box["height"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_page_answers_without_scrolling_and_prints_and_fetches_nothing(pages, browser, kind):
    browser.get_log("performance")
    show(browser, pages[kind], 1280, 650)
    parts = [bottom(browser, each) for each in ("h1", ".verdict", ".lead figure")]
    assert parts == sorted(parts) and max(*parts, bottom(browser, ".next")) <= 650
    verdict = browser.find_element(By.CLASS_NAME, "verdict").text
    assert verdict.endswith(".") and ". " not in verdict and re.search(r"\d", verdict)

    show(browser, pages[kind], 360, 740)
    assert bottom(browser, ".lead figure") <= 740 and fits_across(browser)
    assert browser.execute_script("return [...document.images].every(x => x.naturalWidth)")

    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    show(browser, pages[kind], 718, 1000)  # A4 inside its margins
    assert fits_across(browser) and base64.b64decode(browser.print_page()).startswith(b"%PDF")
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})

    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    sent = [e["params"]["request"] for e in events if e["method"] == "Network.requestWillBeSent"]
    assert {x["url"] for x in sent if not x["url"].startswith("data:")} == {pages[kind].as_uri()}
    assert browser.get_log("browser") == []


def test_an_arm_has_one_colour_in_figures_tables_and_the_replay(results, pages, browser):
    blue = "rgb({}, {}, {})".format(*(round(255 * each) for each in to_rgb(COLOURS["blue"])))
    chips = """return [...document.querySelectorAll(".arm")].filter(x => x.textContent == "best")
        .map(x => getComputedStyle(x, "::before").backgroundColor)"""
    for kind in ("campaign", "frontier", "compare", "run"):
        show(browser, pages[kind], 1280, 650)
        assert set(browser.execute_script(chips)) == {blue}
    curves = browser.find_elements(By.CSS_SELECTOR, "#replay-curve polyline")
    assert curves[1].value_of_css_property("stroke") == blue
    for draw in (plot.broken_paths, plot.outages, plot.hello_intervals):
        lines = draw(results, Figure().subplots()).get_lines()
        assert [to_hex(x.get_color()) for x in lines if x.get_label() == "best"] == [
            COLOURS["blue"]
        ]


def test_arms_keep_their_colours_whatever_runs_beside_them_and_never_share_one():
    usual = [Arm("loadmesh", "best"), Arm("babeld-tuned", "uniform"), Arm("ospf-bfd", "uniform")]
    more = [Arm("loadmesh", "mine"), *usual[::-1], Arm("babeld-tuned", "uniform", 12)]
    assert looks_of(usual).items() < looks_of(more).items()
    assert len({look.colour for look in looks_of(more).values()} - {COLOURS["red"]}) == len(more)


@pytest.mark.parametrize(("name", "hue"), [("red", 0), ("yellow", 60), ("pink", 330)])
def test_a_colour_that_a_caption_names_is_that_colour(name, hue):
    found = 360 * colorsys.rgb_to_hsv(*to_rgb(COLOURS[name]))[0]
    assert abs((found - hue + 180) % 360 - 180) < 10

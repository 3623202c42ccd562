"""The report of a run, in a real browser and as files."""

import csv
import itertools
import math

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from tests.analysis.conftest import NAMES
from tests.helpers import loadmesh, loadmesh_json, wait_for
from topologies import read_map


def expected_picture(record, part, failed, time):
    """Follow every path in the stored tables, without the analysis."""
    hops = {}
    noticed = set()
    for name in ("routes", "changes"):
        table = part.tables[name]
        for at, router, destination, hop in zip(*(table[k] for k in list(table)[:4]), strict=True):
            if name == "routes" or at <= time:
                hops[router, destination] = hop
                noticed |= {router} if name == "changes" else set()
    sources = []
    links = set()
    for source, destination in itertools.permutations(set(range(len(NAMES))) - {failed}, 2):
        path = [source]
        while path[-1] not in (destination, failed, -1, *path[:-1]):
            path.append(hops.get((path[-1], destination), -1))
        if path[-1] != destination:
            sources.append(source)
            links |= set(map(frozenset, itertools.pairwise(path)))
    routers = [
        "failed"
        if r == failed
        else ""
        if r not in noticed
        else "noticed"
        if r in sources
        else "repaired"
        for r in range(len(NAMES))
    ]
    doomed = [frozenset(link[:2]) in links for link in record.topology.links]
    return [f"{len(sources)} broken paths", routers, doomed]


DRAWN = """
const slider = document.getElementById("replay-time");
slider.value = arguments[0];
slider.dispatchEvent(new Event("input"));
return [...document.querySelectorAll(".pane")].map((pane) => [
  pane.querySelector("output").textContent,
  [...pane.querySelectorAll("circle")].map((circle) => circle.getAttribute("class")),
  [...pane.querySelectorAll("line")].map((line) => line.classList.contains("doomed")),
]);
"""


def test_the_replay_draws_what_the_record_holds_for_two_arms(results, browser):
    record = results.record
    page = (results.record.folder / "report.html").as_uri()
    browser.get(page)
    finding = browser.find_element(By.ID, "finding").get_attribute("textContent")
    assert finding == results.summary["finding"]
    Select(browser.find_element(By.ID, "replay-trial")).select_by_index(1)
    slider = browser.find_element(By.ID, "replay-time")
    slider.send_keys(Keys.HOME)
    assert not browser.find_elements(By.CSS_SELECTOR, "circle.failed, line.doomed")
    (failed,) = record.failures[1].events[0].routers
    parts = [record.read(a, 1) for a in (0, 1)]
    steps = {math.ceil(100 * t) / 100 for part in parts for t in part.tables["changes"]["time"]}
    seen = set()
    for time in sorted({0, 0.3, *steps}):
        expected = [expected_picture(record, part, failed, time) for part in parts]
        assert browser.execute_script(DRAWN, time) == expected
        seen |= {kind for _, routers, _ in expected for kind in routers}
    assert seen >= {"", "failed", "repaired"} and browser.find_elements(
        By.CSS_SELECTOR, "line.detour"
    )
    assert len(browser.find_elements(By.CSS_SELECTOR, "#replay-curve polyline")) == 2
    slider.send_keys(Keys.HOME)
    browser.find_element(By.ID, "replay-play").click()
    wait_for(lambda: browser.find_elements(By.CSS_SELECTOR, "circle.failed"))

    circle = browser.find_element(By.CSS_SELECTOR, ".pane.right circle")
    webdriver.ActionChains(browser).scroll_to_element(circle).move_to_element(circle).perform()
    load_there = results.routers.query("arm == 'best'")["lc_installed"].iloc[0]
    hover = browser.find_element(By.ID, "replay-hover").text
    assert (
        hover.startswith(f"{NAMES[0]}: ")
        and f"load centrality {load_there:g}" in hover
        and "hello interval" in hover
    )
    assert browser.get_log("browser") == []


def test_names_stay_text_in_csv_and_netjson(results):
    folder = results.record.folder
    with (folder / "tables" / "routers.csv").open(encoding="utf-8") as file:
        cells = [row["router"] for row in csv.DictReader(file)][:6]
    assert cells == [name.replace("=", "'=") for name in NAMES]
    assert read_map(folder / "network.netjson.json").nodes == tuple(NAMES)
    assert (folder / "figures" / "map.pdf").read_bytes().startswith(b"%PDF")


def test_compare_pairs_the_same_failures(results, tmp_path):
    folder = results.record.folder
    matches = loadmesh_json("compare", folder, folder, "--out", tmp_path / "both.html")["matches"]
    assert [(m["first"], m["failures"], m["loss_reduction"]) for m in matches] == [
        ("uniform", 6, 0),
        ("best", 6, 0),
    ]
    assert (
        "exists already"
        in loadmesh("compare", folder, folder, "--out", tmp_path / "both.html", expect=2).stderr
    )

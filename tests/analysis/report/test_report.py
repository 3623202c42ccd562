"""The report of a run, in a real browser and as files."""

import csv
import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from tests.analysis.conftest import NAMES
from tests.helpers import loadmesh, loadmesh_json, skip_except_in_ci
from topologies import read_map


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        skip_except_in_ci("needs chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    for flag in [*flags.split(), "disable-component-update", "disable-sync"]:
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def broken_by_source(part, failed, time):
    """Straight from the stored tables, without the analysis."""
    hops = {}
    for name in ("routes", "changes"):
        table = part.tables[name]
        for at, router, destination, hop in zip(*(table[k] for k in list(table)[:4]), strict=True):
            if name == "routes" or at <= time:
                hops[router, destination] = hop

    def arrives(router, destination):
        for _ in NAMES:
            router = hops.get((router, destination), -1)
            if router in (destination, failed, -1):
                break
        return router == destination

    living = [r for r in range(len(NAMES)) if r != failed]
    return {s: sum(not arrives(s, d) for d in living if d != s) for s in living}


def test_the_slider_draws_what_the_record_holds(results, browser):
    page = (results.record.folder / "report.html").as_uri()
    browser.get(page)
    assert browser.find_element(By.TAG_NAME, "h1").text == results.summary["finding"]
    times = json.loads(browser.find_element(By.ID, "replay-data").get_attribute("textContent"))[
        "trials"
    ][1]["times"]
    Select(browser.find_element(By.ID, "replay-trial")).select_by_index(1)
    (failed,) = results.record.failures[1].events[0].routers
    slider, totals = browser.find_element(By.ID, "replay-time"), set()
    for arm in (0, 1):
        Select(browser.find_element(By.ID, "replay-arm")).select_by_index(arm)
        slider.send_keys(Keys.HOME)
        assert not browser.find_elements(By.CSS_SELECTOR, "circle.failed, circle.broken")
        for time in times[1:]:
            slider.send_keys(Keys.RIGHT)
            expected = broken_by_source(results.record.read(arm, 1), failed, time)
            drawn = browser.execute_script(
                "return [...document.querySelectorAll('circle')].map(c => c.getAttribute('class'))"
            )
            assert drawn == [
                "failed" if r == failed else "broken" if expected[r] else "" for r in range(6)
            ]
            totals.add(total := sum(expected.values()))
            assert browser.find_element(By.ID, "replay-state").text.endswith(
                f": {total} broken paths"
            )
    assert 0 in totals and len(totals) > 1

    circle = browser.find_elements(By.TAG_NAME, "circle")[0]
    webdriver.ActionChains(browser).scroll_to_element(circle).move_to_element(circle).perform()
    load_there = results.routers.query("arm == 'best'")["lc_installed"].iloc[0]
    hover = browser.find_element(By.ID, "replay-hover").text
    assert (
        hover.startswith(f"{NAMES[0]}: ")
        and f"load centrality {load_there:g}" in hover
        and "hello interval" in hover
    )
    assert browser.execute_script(
        "return [...document.images].every(image => image.naturalWidth > 0)"
    )
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = {
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    }
    assert {url for url in urls if not url.startswith("data:")} == {page}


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

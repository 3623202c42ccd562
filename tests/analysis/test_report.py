import csv
import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

import analysis
from analysis.loss.finding import finding
from testbed import Scenario, run
from tests.helpers import ROOT, loadmesh, loadmesh_json
from topologies import InputError, read_map

NAMES = ["</script><script>alert(1)</script>", "=1+1", "a b;c", "Zürich", "$\\frac{$", "東京"]
STORED = ROOT / "tests" / "stored"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    links = [{"source": a, "target": b} for a, b in zip(NAMES, NAMES[1:] + NAMES[:1], strict=True)]
    (folder / "ring.json").write_text(json.dumps({"links": links}))
    return run(
        Scenario(maps=folder / "ring.json", backend="sim", policies=["uniform", "best"]),
        folder / "run",
    )


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromium-driver")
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
        and f"LC {load_there:g}" in hover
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


@pytest.mark.parametrize(
    ("gain", "interval", "words"),
    [
        (0.2, [0.1, 0.3], "best lost 20.0% less than uniform (95%"),
        (0.2, [-0.1, 0.5], "within noise"),
        (-0.2, [-0.3, -0.1], "20.0% more than uniform (95%"),
        (0.2, None, "cannot tell that from noise"),
    ],
)
def test_the_finding_says_what_the_interval_allows(results, gain, interval, words):
    base, arm = results.summary["arms"]
    assert words in finding(
        results.summary | {"arms": [base, arm | {"loss_reduction": gain, "ci95": interval}]}
    )


def test_overload_is_warned_of(results, tmp_path):
    folder = shutil.copytree(results.record.folder, tmp_path / "run")
    path = folder / "arms" / "1" / "trial-0002" / "meta.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"overloaded": True}))
    assert "best: 1 trial ran on an overloaded host" in loadmesh("analyze", folder).stderr
    assert "overloaded host" in (folder / "report.html").read_text()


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


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("manifest.json", '{"format": 99}', "has format 99"),
        ("manifest.json", "{", "damaged"),
        ("arms/0/trial-0000/changes.parquet", "", "changes.parquet is damaged"),
    ],
)
def test_a_damaged_or_newer_record_is_refused(results, tmp_path, name, content, message):
    folder = shutil.copytree(results.record.folder, tmp_path / "run")
    (folder / name).write_text(content)
    with pytest.raises(InputError, match=message):
        analysis.analyze(folder)


@pytest.mark.parametrize("stored", sorted(STORED.glob("run-*")), ids=lambda path: path.name)
def test_a_run_stored_by_an_earlier_release_opens_whole(stored, tmp_path):
    expected = json.loads((stored / "summary.json").read_text())
    summary = analysis.analyze(shutil.copytree(stored, tmp_path / "run")).summary
    assert summary["complete"]
    for arm, before in zip(summary["arms"], expected["arms"], strict=True):
        for key, value in before.items():
            assert arm[key] == pytest.approx(value), key

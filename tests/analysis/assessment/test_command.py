"""`loadmesh assess` as an operator uses it."""

import json
import shlex

import pytest
from selenium.webdriver.common.by import By

from analysis import assess
from tests.analysis.conftest import NAMES, fits_across, show
from tests.helpers import ROOT, loadmesh, loadmesh_json, real_map
from topologies import InputError, read_map
from topologies.geography import metres_between

DATABASE = ROOT / "tests" / "topologies" / "databases" / "frr-isis.txt"


def test_the_first_screen_says_what_to_do_and_the_commands_at_the_end_run(browser, tmp_path):
    out = tmp_path / "my network"
    printed = loadmesh_json("assess", DATABASE, "--traffic", "gateways", "--out", out)
    assert printed == json.loads((out / "assessment.json").read_text())
    assert printed["risks"][0]["label"].startswith("segment ")
    assert printed["risks"][0]["cut_off"] == ["dogwood", "elm", "fir"]
    show(browser, out / "report.html", 1100, 610)
    first = printed["links_to_add"][0]
    assert "a further gateway at fir" in browser.find_element(By.CLASS_NAME, "verdict").text
    assert f"between {first['a']} and {first['b']}" in browser.page_source
    assert "--link-down 0.001" in browser.find_element(By.CLASS_NAME, "assumed").text
    bars = browser.find_element(By.CLASS_NAME, "bars").rect
    assert bars["y"] + bars["height"] < browser.execute_script("return innerHeight")

    improved = assess(out / "improved.json", traffic="gateways", links=0)
    assert improved.availability == pytest.approx(printed["links_to_add"][-1]["availability"])
    links, _, timers = (shlex.split(e.text)[1:] for e in browser.find_elements(By.TAG_NAME, "pre"))
    assert loadmesh_json(*links, "--backend", "sim")["maps"][0]["family"] == "ipv4"
    loadmesh(*timers)
    assert "transmit-interval" in (out / "timers" / "frr" / "alder.conf").read_text()
    assert "exists already" in loadmesh("assess", DATABASE, "--out", out, expect=2).stderr


def test_names_stay_text_and_the_page_fits_a_phone(browser, tmp_path):
    links = [{"source": NAMES[0], "target": name, "duct": NAMES[0]} for name in NAMES[1:]]
    (tmp_path / "map").write_text(json.dumps({"links": links}))
    assess(tmp_path / "map", tmp_path / "out", groups="duct")
    show(browser, tmp_path / "out" / "report.html", 360, 740)
    text = browser.find_element(By.TAG_NAME, "main").text
    assert all(name in text for name in NAMES) and f"duct {NAMES[0]}" in text
    assert not browser.find_elements(By.TAG_NAME, "script")
    assert fits_across(browser)


def test_groups_come_from_a_file_as_a_spreadsheet_saves_it(tmp_path):
    rows = "Our ducts\r\n\r\ngroup;member;member\r\nbridge;0~1;4 ~ 3\r\nhall;2\r\nhall;5\r\n"
    (tmp_path / "groups.csv").write_text(rows, "utf-16")
    result = assess("ring:6", groups=tmp_path / "groups.csv", group_down=0.01, links=0)
    found = [(risk.failed, risk.cut_off_pairs) for risk in result.risks[:2]]
    assert found == [(["bridge"], 18), (["hall"], 8)]


def test_candidates_are_limited_by_distance_and_by_a_file(tmp_path):
    topology = read_map("Rnp")
    near = assess(topology, max_km=300).links_to_add
    for link in near:
        metres = metres_between(topology.positions[link.a], topology.positions[link.b])
        assert link.km == pytest.approx(metres / 1000) and link.km <= 300
    assert len(near) >= 2 and assess(topology, links=1).links_to_add[0].km > 300
    (tmp_path / "candidates.csv").write_text("from,to\n2,1\n")
    chosen = assess("line:4", candidates=tmp_path / "candidates.csv", links=1).links_to_add
    assert [(link.a, link.b, link.is_parallel) for link in chosen] == [("1", "2", True)]


@pytest.mark.parametrize("stated", ["down\na,b,0.02", "down\na,b,2%", "Availability\na,b,98"])
def test_a_map_gives_its_own_down_time(tmp_path, stated):
    (tmp_path / "map").write_text(f"source,target,{stated}\n")
    assert assess(tmp_path / "map", router_down=0).availability == pytest.approx(0.98)


def test_a_network_that_never_fails_needs_nothing():
    printed = loadmesh("assess", "ring:4", "--link-down", 0, "--router-down", 0).stdout
    assert "always has a path" in printed and "Neither a new link" in printed


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("ring:4", {"link_down": 5}, "--link-down is 5; a share"),
        ("ring:4", {"router_down": float("nan")}, "--router-down is nan"),
        ("ring:4", {"repair_hours": 0}, "--repair-hours"),
        ("ring:4", {"links": 99}, "0 to 20"),
        ("ring:4", {"max_km": 5}, "needs coordinates"),
        ("ring:4", {"groups": "site"}, "no file and no attribute"),
        ("ring:4", {"groups": "file"}, "has no link '0~2'"),
        ("ring:4", {"candidates": "file"}, "names no router|has no node"),
        ("ring:3001", {}, "the limit is 3,000"),
        ("erdos:300,20001", {}, "20,000 links"),
        ("map", {}, "link a–b has the down 'often'"),
    ],
)
def test_wrong_input_names_the_cause(tmp_path, monkeypatch, source, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text("duct,0~2\n")
    (tmp_path / "map").write_text("source,target,down\na,b,often\n")
    with pytest.raises(InputError, match=message):
        assess(source, "out", **options)
    assert not (tmp_path / "out").exists()


def test_nyc_mesh_is_assessed_to_within_a_percent():
    result = assess(real_map("samples/nyc-mesh-ospf.json"), links=1)
    assert len(result.routers) == 605
    assert 0 < result.availability_error < 0.01 * (1 - result.availability)

"""Assessments of maps with areas, poor links, islands and spare gateways, and their advice."""

import errno
import itertools
import json
import math
import subprocess

import pytest

import loadmesh as api
from analysis import assess
from patches.stock import find_program
from tests.analysis.network.test_paths import map_of, path
from tests.helpers import ROOT, loadmesh, loadmesh_json
from topologies import InputError, read_map

DATABASES = ROOT / "tests" / "topologies" / "databases"
GATEWAY = {"is_gateway": True}


def two_areas(tmp_path):
    """The backbone is two triangles and the link c~d, beside which area 1 has a way by x."""
    backbone = [(*pair, 1, {"ospf_area": 0}) for pair in ("ab", "bc", "ac", "cd", "de", "ef", "df")]
    return map_of(tmp_path, backbone + [(*pair, 1, {"ospf_area": 1}) for pair in ("cx", "dx")])


def test_a_split_backbone_is_a_risk_and_the_first_link_to_add_mends_it(tmp_path):
    topology = two_areas(tmp_path)
    result = assess(topology, tmp_path / "out", link_down=0.01, router_down=0)
    (risk,) = (each for each in result.risks if each.kind == "link")
    # Each half still reaches the far border router, at its addresses in area 1.
    assert (risk.failed, risk.cut_off_pairs, len(risk.cut_off)) == (["c~d"], 12, 3)
    assert (result.links_to_add[0].a, result.links_to_add[0].b) == ("c", "d")
    improved = assess(tmp_path / "out" / "improved.json", links=0)
    assert "link" not in {each.kind for each in improved.risks}


def test_availability_with_areas_is_that_of_following_every_route_in_every_state(tmp_path):
    links = [
        (*pair, 1, {"ospf_area": area})
        for area, pair in zip("00011", ("ab", "bc", "cd", "bx", "cx"), strict=True)
    ]
    topology = map_of(tmp_path, links)
    pairs = list(itertools.permutations(topology.nodes, 2))
    lost = 0.0
    for state in itertools.product((False, True), repeat=5):
        failed = [a + b for a, b, *_ in itertools.compress(links, state)]
        broken = sum(path(topology, a, b, failed)[-1] != b for a, b in pairs)
        lost += math.prod(0.1 if down else 0.9 for down in state) * broken / len(pairs)
    assert 1 - assess(topology, link_down=0.1, router_down=0).availability == pytest.approx(lost)


def test_a_link_that_hardly_delivers_is_no_way_round_but_may_be_the_only_way(tmp_path):
    poor = {"source_tq": 0.05, "target_tq": 0.9}
    links = [("g", "a", 1, {}), ("a", "b", 1, {}), ("b", "g", 1, poor), ("b", "z", 1, poor)]
    result = assess(map_of(tmp_path, links, g=GATEWAY), traffic="gateways")
    assert {risk.failed[0]: risk.cut_off for risk in result.risks}["a"] == ["b", "z"]
    assert not result.cut_off and "took 1 link(s)" in " ".join(result.notes)


def test_every_part_that_reaches_a_gateway_counts(tmp_path):
    links = [(*pair, 1, {}) for pair in ("ga", "gb", "hc", "yz")]
    topology = map_of(tmp_path, links, g=GATEWAY, h=GATEWAY)
    result = assess(topology, tmp_path / "out", traffic="gateways", link_down=0.1, router_down=0)
    assert sorted(router.id for router in result.routers) == list("abcgh")
    assert result.availability == pytest.approx(0.9)
    assert {risk.failed[0]: risk.cut_off_pairs for risk in result.risks}["c~h"] == 2


def test_a_further_gateway_and_a_second_hub_save_what_building_them_would(tmp_path):
    links = [(*pair, 1, {}) for pair in ("gh", "ha", "hb", "hc", "ab")]
    topology = map_of(tmp_path, links, g=GATEWAY)
    options = {"traffic": "gateways", "link_down": 1e-6, "router_down": 0.001}
    result = assess(topology, **options)
    saved = {(each.kind, each.id): each.hours_saved for each in result.spares_to_add}
    # With a gateway at a, neither a nor b needs g or h. With one at h, none of the four needs g.
    hours = 0.001 * 8760 / 4
    assert saved[next(key for key in saved if key[0] == "gateway")] == pytest.approx(
        6 * hours, rel=0.01
    )
    twinned = map_of(tmp_path, links + [("t", end, 1, {}) for end in "gabc"], g=GATEWAY)
    (tmp_path / "traffic").write_text("from to demand\n" + "".join(f"{r} g 1\n" for r in "habc"))
    with_twin = assess(twinned, **options | {"traffic": tmp_path / "traffic"})
    assert saved["router", "h"] == pytest.approx(
        result.hours_a_year - with_twin.hours_a_year, rel=0.01
    )


def test_advice_that_saves_next_to_nothing_is_dropped_and_figures_have_two_digits():
    assert not assess("ring:4").links_to_add and assess("ring:4", router_down=0).links_to_add
    assert round(assess("line:30", links=0).hours_a_year) == 139
    assert "about 140 hours a year" in loadmesh("assess", "line:30").stdout


def test_a_file_gives_routers_names_and_places(tmp_path):
    rows = "Our routers\n\nRouter ID;Name;Lat;Long;Site\n"
    rows += "0;Zürich;47,376;8,541;x\n3;Bern;46,9;7,4;x\n9;Gone\n"
    (tmp_path / "routers.csv").write_text(rows, "utf-16")
    options = {"routers": tmp_path / "routers.csv", "groups": "site", "max_km": 200}
    result = assess("line:4", tmp_path / "out", **options)
    assert (result.links_to_add[0].a, round(result.links_to_add[0].km)) == ("0", 101)
    assert "1 router(s) of" in result.notes[0]
    assert read_map(tmp_path / "out" / "map.json").labels == {"0": "Zürich", "3": "Bern"}
    for text, message in (("0,a\n", "needs a header"), ("id,lat\n0,470\n", "not on the Earth")):
        (tmp_path / "routers.csv").write_text(text)
        with pytest.raises(InputError, match=message):
            assess("line:4", routers=tmp_path / "routers.csv")


@pytest.mark.parametrize("option", ["--groups", "--candidates"])
def test_a_first_row_that_names_no_router_does_not_vanish_unsaid(tmp_path, option):
    (tmp_path / "rows").write_text("x1,x2,x3\n0,1,2\n")
    assert (
        "took line 1 for a heading"
        in loadmesh("assess", "ring:4", option, tmp_path / "rows").stderr
    )


@pytest.mark.parametrize("suffix", [".json", ".graphml", ".csv"])
def test_a_written_map_gives_the_same_assessment(tmp_path, suffix):
    rows = (
        "source,target,availability,duct,weight,metric\nb,a,90,x,1,7\nb,a,95,y,2,7\nb,c,99,x,1,7\n"
    )
    (tmp_path / "map").write_text(rows)
    first = loadmesh_json("assess", tmp_path / "map", "--groups", "duct", "--out", tmp_path / "out")
    loadmesh("topology", tmp_path / "map", "--convert", tmp_path / f"again{suffix}")
    for written in (tmp_path / "out" / "map.json", tmp_path / f"again{suffix}"):
        again = loadmesh_json("assess", written, "--groups", "duct")
        assert again["availability"] == pytest.approx(first["availability"])
        assert again["hello"] == first["hello"] == 4


def test_a_huge_map_is_refused_while_it_is_read(tmp_path):
    (tmp_path / "map").write_text("".join(f"r{n % 300},s{n // 300}\n" for n in range(61_000)))
    with pytest.raises(InputError, match="limit of 60,000 links"):
        assess(tmp_path / "map")


@pytest.mark.parametrize("exists", [False, True])
def test_a_full_disk_leaves_nothing_in_the_way_of_the_next_try(tmp_path, monkeypatch, exists):
    def find_the_disk_full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    # The page is written last, when the maps and the figures are there.
    monkeypatch.setattr("analysis.report.pages.write_page", find_the_disk_full)
    out = tmp_path if exists else tmp_path / "out"
    with pytest.raises(OSError, match="No space"):
        assess("line:3", out)
    assert not list(tmp_path.iterdir())


def test_tune_follows_the_better_gateway_and_a_run_says_what_it_cannot_follow(tmp_path):
    spare = {
        name: GATEWAY | {"gateway_type": 2, "gateway_metric": m} for name, m in (("a", 1), ("e", 9))
    }
    links = [(*pair, 1, {"cost_back": 1}) for pair in ("ab", "bc", "cd", "de", "ac")]
    map_of(tmp_path, links, **spare)
    tuned = loadmesh_json("tune", tmp_path / "map", "--traffic", "gateways", "--policy", "detour")
    assert min(tuned["hello"], key=tuned["hello"].get) == "a"
    assert tuned["link_hello"]["a"]["c"] < tuned["link_hello"]["a"]["b"]
    run = (
        "--backend",
        "sim",
        "--failures",
        "none",
        "--traffic",
        "gateways",
        "--out",
        tmp_path / "run",
    )
    assert "left out 1 spare gateway(s)" in loadmesh("run", tmp_path / "map", *run).stderr
    assert json.loads((tmp_path / "run" / "manifest.json").read_text())["traffic"]["gateways"] == [
        0
    ]


@pytest.mark.parametrize("mark", [{"no_transit": True}, {}])
def test_a_run_goes_round_a_drained_router_and_keeps_the_other_costs_apart(tmp_path, mark):
    out = 1 if mark else 65_535
    links = [
        (*pair, cost, {"cost_back": cost})
        for pair, cost in (("ab", 1), ("bc", 1), ("cd", 1), ("ad", 5))
    ]
    links += [("x", end, out, {"cost_back": 1}) for end in "ad"]
    map_of(tmp_path, links, x=mark)
    scenario = api.Scenario(
        maps=str(tmp_path / "map"), backend="sim", failures="none", policies="uniform"
    )
    record = api.run(scenario, tmp_path / "run", report=False).record
    routes = record.links.routes_in(record.read(0, None).tables["routes"])
    assert routes.neighbours(routes.table[3, 0]) == [1] and routes.neighbours(
        routes.table[4, 0]
    ) == [4]


@pytest.mark.parametrize(
    ("name", "folders"), [("bird-ospf2.txt", "bird frr"), ("frr-isis.txt", "frr")]
)
def test_tune_writes_bfd_for_the_protocol_of_a_database(tmp_path, name, folders):
    loadmesh("tune", DATABASES / name, "--policy", "detour", "--hello", 0.3, "--out", tmp_path)
    assert {p.name for p in tmp_path.iterdir() if p.is_dir()} == {*folders.split()}
    on_the_segment = (
        tmp_path / "frr" / ("dogwood.conf" if "isis" in name else "192-0-2-4.conf")
    ).read_text()
    assert on_the_segment.count("transmit-interval") == 1
    assert ("isis bfd" in on_the_segment) == ("isis" in name)
    for file in tmp_path.glob("bird/*"):
        assert "protocol bfd" in file.read_text() and "babel" not in file.read_text()
        subprocess.run([find_program("bird"), "-p", "-c", file], check=True)

"""Telling from flow counts whether a router has failed, and which."""

import functools
import itertools
import json
import random
import shutil
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from analysis.abc import Activity, Locator, SimulatedTraffic, Sketch, save_sketch
from tests.helpers import loadmesh, loadmesh_json
from topologies import InputError, read_map

MAP = "sndlib/cost266"
HOSTS = 2  # behind each router, so that the counts are unlike those of the simulation


@functools.cache
def paths(failed=None):
    """Route with networkx, which breaks ties in its own way."""
    graph = nx.restricted_view(read_map(MAP).to_networkx(), [failed] if failed else [], [])
    return dict(nx.all_pairs_shortest_path(graph))


def flows_by_router(rng, failed=None):
    """Draw one window, with anything from half to twice the usual traffic."""
    routes = paths(failed)
    share = 0.25 * 2 ** rng.uniform(-1, 1)
    seen = {router: [] for router in routes}
    for number, (a, b, _) in enumerate(itertools.product(routes, routes, range(HOSTS**2))):
        if rng.random() < share and b in routes[a]:
            for router in routes[a][b][1:-1]:
                seen[router].append(number)
    return seen


def write_windows(folder, truths, rng):
    network = read_map(MAP)
    for number, failed in enumerate(truths):
        for router, flows in flows_by_router(rng, failed).items():
            sketch = Sketch()
            sketch.add_numbers(flows)
            save_sketch(folder / network.label(router) / f"{number:03}.json", sketch)


@pytest.fixture(scope="module")  # Its tests are in one group, so that it is made only once.
def operator(tmp_path_factory):
    """A model from a network's own windows, and its ten busiest routers."""
    folder = tmp_path_factory.mktemp("operator")
    load = nx.load_centrality(read_map(MAP).to_networkx())
    busiest = sorted(load, key=load.get, reverse=True)[:10]
    write_windows(folder / "normal", [None] * 40 + [busiest[0]], random.Random(0))
    options = "--normal", folder / "normal", "--failures", ",".join(busiest[:5])
    trained = loadmesh("abc", "train", MAP, *options, "--out", folder / "model")
    assert "from 40 of 41 windows" in trained.stdout  # the outage is not taken for normal
    return folder / "model", busiest


@pytest.mark.xdist_group("operator")
def test_sketch_files_alone_tell_healthy_failed_and_unknown_apart(operator, tmp_path):
    model, busiest = operator
    truths = [None] * 20 + busiest
    write_windows(tmp_path, truths, random.Random(1))
    answer = loadmesh_json("abc", "locate", tmp_path, "--model", model)
    assert [(each["verdict"], each["named"]) for each in answer["windows"]] == [
        *[("healthy", None)] * 20,
        *[("failed", router) for router in busiest[:5]],
        *[("unknown", None)] * 5,
    ]
    assert answer["windows"][-1]["missing"] == [busiest[-1]]


@pytest.mark.xdist_group("operator")
def test_missing_sensors_are_no_failure(operator):
    locator = Locator.read(operator[0])
    rng = random.Random(2)
    for missing in [1] * 20 + [10] * 5 + [len(locator.sensors) - 1]:
        counts = {router: len(flows) for router, flows in flows_by_router(rng).items()}
        gone = rng.sample(locator.sensors, missing)
        verdict = locator.judge({router: n for router, n in counts.items() if router not in gone})
        assert verdict.verdict == ("healthy" if missing <= 10 else "unknown")
        assert set(verdict.missing) == set(gone)


def test_other_amounts_and_kinds_of_traffic_blame_nobody():
    network = read_map("Geant2012")
    rng = np.random.default_rng(0)
    locator = Locator.train(network, ["4", "29", "15", "0", "23"], 9, Activity(), 10_000, 60)

    def verdicts(activity, packets):
        windows = (SimulatedTraffic(network, n).interval(activity, packets, rng) for n in range(20))
        counts = (dict(zip(network.nodes, each.exact, strict=True)) for each in windows)
        return Counter(locator.judge(each).verdict for each in counts)

    for packets in (2500, 40_000):
        assert verdicts(Activity(), packets) == {"healthy": 20}
    for seed, packets in itertools.product(range(1, 4), (300, 2500, 10_000)):
        assert "failed" not in verdicts(Activity("power-law", seed), packets)
    assert locator.judge(dict.fromkeys(network.nodes, 0)).verdict == "unknown"


def test_a_traffic_matrix_says_which_routers_carry_anything(tmp_path):
    (tmp_path / "traffic.csv").write_text("source,target,demand\n0,3,1\n1,3,1\n0,2,1\n")
    options = "--traffic", tmp_path / "traffic.csv", "--failures", "1", "--sensors", 6
    loadmesh("abc", "train", "ring:7", *options, "--out", tmp_path / "model")
    locator = Locator.read(tmp_path / "model")
    idle = dict.fromkeys("023456", 0)
    assert locator.judge(idle | {"2": 2}).verdict == "healthy"
    assert locator.locate(idle | {"6": 2, "5": 2, "4": 2, "3": 1}) == "1"


@pytest.mark.xdist_group("operator")
def test_folders_that_would_mislead_are_refused(operator, tmp_path):
    model = operator[0]
    sensors = Locator.read(operator[0]).sensors

    def refusal(*words):
        return loadmesh("abc", *words, expect=2).stderr

    assert "holds no sketches" in refusal("locate", tmp_path, "--model", model)
    save_sketch(tmp_path / "stranger.json", Sketch())
    assert "no count of the sensors" in refusal("locate", tmp_path, "--model", model)
    training = "train", MAP, "--normal", tmp_path, "--out", tmp_path / "model"
    assert "no node 'stranger'" in refusal(*training)
    shutil.move(tmp_path / "stranger.json", tmp_path / f"{sensors[0]}.json")
    assert "needs 20 normal windows" in refusal(*training, "--failures", sensors[-1])
    save_sketch(tmp_path / f"{sensors[1]}.json", Sketch(), ["port"])
    assert "differ in their features" in refusal("locate", tmp_path, "--model", model)
    twins = json.loads(model.read_text()) | {"labels": dict.fromkeys(sensors[:2], "roof")}
    (tmp_path / "roof").mkdir()
    save_sketch(tmp_path / "roof" / "roof.json", Sketch())
    (tmp_path / "twins").write_text(json.dumps(twins))
    assert "labels several" in refusal("locate", tmp_path / "roof", "--model", tmp_path / "twins")
    with pytest.raises(InputError, match="counts by case"):
        Locator(["a"], ["b"], np.zeros((2, 5, 3)), {})


def test_a_model_of_the_map_names_the_router_that_failed_in_a_run(tmp_path):
    run = loadmesh_json("abc", "run", "Geant2012", "--backend", "sim", "--out", tmp_path / "run")
    assert "router DE forwarded the most distinct flows" in run["finding"]
    assert "path-seconds" not in run["finding"]
    loadmesh("abc", "train", "Geant2012", "--out", tmp_path / "model")
    answer = loadmesh_json("abc", "locate", tmp_path / "run", "--model", tmp_path / "model")
    assert (answer["correct"], answer["failures"], len(answer["sensors"])) == (5, 5, 9)
    assert not {window["failed"] for window in answer["windows"]} & set(answer["sensors"])
    loadmesh("abc", "train", "ring:37", "--out", tmp_path / "ring")
    refusal = loadmesh("abc", "locate", tmp_path / "run", "--model", tmp_path / "ring", expect=2)
    assert "trained on another map" in refusal.stderr


@pytest.mark.parametrize("failures", ["links:top:2", "0~1", "mix:3"])
def test_training_on_link_failures_says_why_not(tmp_path, failures):
    words = "abc", "train", "ring:7", "--failures", failures, "--out", tmp_path / "model"
    assert "only one failed router" in loadmesh(*words, expect=2).stderr

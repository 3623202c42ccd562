"""The paths of OSPF and IS-IS, and the loads along them."""

import itertools
import json
import random
import shutil

import numpy as np
import pytest

from analysis.network.demand import Demand
from analysis.network.offered_load import offered_load
from analysis.network.paths.layers import Layers, cables_of
from analysis.network.paths.loads import Loads
from analysis.network.paths.routes import protocol_routes
from analysis.network.run_map import RunMap
from scripts.benchmarks.policies import ospf_paths
from tests.topologies.helpers import read


def map_of(tmp_path, links, **routers):
    """Each link is its two routers, its cost and its attributes."""
    listed = [{"source": a, "target": b, "cost": cost} | marks for a, b, cost, marks in links]
    names = sorted({end for link in links for end in link[:2]})
    nodes = [{"id": name} | routers.get(name, {}) for name in names]
    return read(tmp_path, json.dumps({"directed": False, "nodes": nodes, "links": listed}))


def path(topology, source, target, failed=()):
    gateways = [topology.index[node] for node in topology.gateways]
    cables = cables_of(topology)
    down = [n for n, c in enumerate(cables) if topology.nodes[c.a] + topology.nodes[c.b] in failed]
    routes = protocol_routes(Layers(topology, cables), gateways, down)
    row = routes.table[topology.index[target] if target else -1]
    way = source
    while hops := routes.neighbours(row[topology.index[way[-1]]]):
        (hop,) = hops
        way += topology.nodes[hop]
    return way


def level(name, **more):
    return {"isis_level": name} | more


def test_level_1_takes_the_nearest_way_out_and_its_own_links_before_level_2(tmp_path):
    lower = [("a", "b", 1, level(1)), ("a", "c", 2, level(1)), ("b", "c", 50, level(1))]
    upper = [("b", "d", 9, level(2)), ("c", "d", 1, level(2))]
    topology = map_of(tmp_path, lower + upper)
    assert path(topology, "a", "d") == "abd"
    assert path(topology, "d", "a") == "dca"
    assert path(topology, "b", "c", ["ac"]) == "bc"
    assert path(topology, "a", "c", ["ac", "bc"]) == "abdc"
    assert path(topology, "b", "d", ["bd"]) == "bacd"


def test_a_link_of_both_levels_has_a_cost_for_each(tmp_path):
    both = level("1-2", source_level_2_cost=100)
    links = [("b", "a", 1, both), ("a", "c", 5, level(2)), ("b", "c", 20, level(2))]
    topology = map_of(tmp_path, links)
    assert (path(topology, "b", "c"), path(topology, "c", "b")) == ("bc", "cab")


def test_a_router_without_transit_is_reached_and_never_passed(tmp_path):
    links = [("a", "b", 1, {}), ("b", "c", 1, {}), ("a", "c", 9, {})]
    topology = map_of(tmp_path, links, b={"no_transit": True})
    assert [path(topology, *pair) for pair in ("ac", "ab", "bc")] == ["ac", "ab", "bc"]
    assert path(topology, "a", "c", ["ac"]) == "a"


@pytest.mark.parametrize(
    ("near", "far", "way"),
    [
        ((2, 9), (2, 8), "bc"),
        ((2, 8), (2, 8), "ba"),
        ((2, 0), (1, 999), "bc"),
        ((1, 3), (1, 0), "ba"),
        ((1, 5), (1, 0), "bc"),
    ],
)
def test_default_routes_go_by_type_then_by_metric(tmp_path, near, far, way):
    gateways = {
        name: {"is_gateway": True, "gateway_type": kind, "gateway_metric": metric}
        for name, (kind, metric) in (("a", near), ("c", far))
    }
    topology = map_of(tmp_path, [("a", "b", 1, {}), ("b", "c", 5, {})], **gateways)
    assert path(topology, "b", None) == way
    assert path(topology, "b", None, ["".join(sorted(way))]) in {"ba", "bc"} - {way}


@pytest.mark.parametrize("seed", range(30))
def test_mended_loads_are_those_that_a_run_computes_from_new_tables(tmp_path, seed):
    rng = random.Random(seed)
    names = "abcdefghi"
    pairs = [(name, rng.choice(names[:k])) for k, name in enumerate(names) if k]
    pairs += [rng.sample(names, 2) for _ in range(8)]
    key, values = [("ospf_area", [0, 0, 1, 2]), ("isis_level", [1, 2, "1-2"]), ("x", [0])][seed % 3]
    links = [(a, b, rng.randint(1, 3), {key: rng.choice(values)}) for a, b in pairs]
    routers = {rng.choice(names): {"no_transit": True}}
    for name in rng.sample(names, 3):
        routers[name] = {"gateway_type": rng.randint(1, 2), "gateway_metric": rng.randint(1, 2)}
    topology = map_of(tmp_path, links, **routers)
    gateways = tuple(topology.index[name] for name in routers if "gateway_type" in routers[name])
    demand = Demand.between_all(np.array([rng.randint(0, 3) for _ in names]), gateways)
    cables = cables_of(topology)
    layers = Layers(topology, cables)
    failures = [[], *([n] for n in range(len(cables)))]
    failures += [[n for n, cable in enumerate(cables) if r in cable[:2]] for r in range(9)]
    failures += [rng.sample(range(len(cables)), 4) for _ in range(20)]
    lanes = [lane for link in topology.links for lane in range(len(link.strands))]
    ways = [(k, *ends) for k, c in zip(lanes, cables, strict=True) for ends in (c[:2], c[1::-1])]
    for failed, load in zip(failures, Loads(layers, demand).after(failures), strict=True):
        routes = protocol_routes(layers, gateways, failed)
        offered = offered_load(routes, demand.sent, np.ones(RunMap(topology).costs.shape))
        assert load.arcs == pytest.approx([offered[way] for way in ways])
        arrived = 0.0
        for row, goals in enumerate([*zip(range(9)), gateways]):
            alone = demand.sent * (np.arange(10) == row)[:, None]
            arrived += offered_load(routes, alone, np.ones(offered.shape))[:, :, goals].sum()
        assert load.lost == pytest.approx(demand.total - arrived, abs=1e-9)


@pytest.mark.sandbox
@pytest.mark.parametrize("daemon", ["frr", "bird"])
def test_our_next_hops_are_those_of_real_daemons(daemon):
    assert shutil.which("vtysh")
    ospf_paths.prepare()
    outcomes = ospf_paths.compare([0, 1], daemon)
    assert not list(itertools.chain(*(each.differences for each in outcomes)))
    assert all(each.routes > 50 and each.not_shortest for each in outcomes)

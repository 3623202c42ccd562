"""Every measure against the enumeration of all simple paths, in exact fractions."""

import itertools
import math
from collections import Counter, defaultdict
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import friedmanchisquare

from analysis import centrality as c
from testbed import Scenario, run
from tests.helpers import loadmesh, loadmesh_json, real_map
from topologies import InputError, read_map

TENTHS = [0.1, 0.2, 0.3, 0.4]
FIGURE_4 = nx.Graph(["ab", "bc", "cd", "bd", "de"])


@st.composite
def graphs(draw, costs=TENTHS, directed=None):
    """Small; maybe directed, weighted or disconnected; rich in ties, twins and hanging trees."""
    size = draw(st.integers(3, 7))
    directed = draw(st.booleans()) if directed is None else directed
    graph, weighted = (
        nx.empty_graph(size, nx.DiGraph if directed else nx.Graph),
        draw(st.booleans()),
    )
    pairs = (
        itertools.permutations(range(size), 2)
        if directed
        else itertools.combinations(range(size), 2)
    )
    for a, b in pairs:
        if draw(st.integers(0, 9)) >= 5:
            graph.add_edge(a, b, weight=draw(st.sampled_from(costs)) if weighted else 1)
    return graph


def length(graph, path):
    return sum(Fraction(str(graph[a][b]["weight"])) for a, b in itertools.pairwise(path))


def pairs_with_paths(graph):
    """Each connected ordered pair's simple paths by length, and its distance."""
    for source, target in itertools.permutations(graph, 2):
        by_length = defaultdict(list)
        for path in nx.all_simple_paths(graph, source, target):
            by_length[length(graph, path)].append(path)
        if by_length:
            yield by_length, min(by_length)


def chances(graph, routing):
    """Each shortest path, and the chance that its pair's packet takes it."""
    for by_length, distance in pairs_with_paths(graph):
        paths = by_length[distance]
        for path in paths:
            widths = [len({p[p.index(v) + 1] for p in paths if v in p}) for v in path[:-1]]
            yield path, 1 / (len(paths) if routing == "shortest-paths" else math.prod(widths))


def place_on(graph, path, member, either_way):
    """Where along the path the node or link comes, or None."""
    if not isinstance(member, tuple):
        return 2 * path.index(member) if member in path else None
    for position, hop in enumerate(itertools.pairwise(path)):
        if hop == member or (either_way and not graph.is_directed() and hop[::-1] == member):
            return 2 * position + 1
    return None


def holds(graph, path, members, ordered):
    places = [place_on(graph, path, member, not ordered) for member in members]
    return None not in places and (not ordered or places == sorted(places))


@st.composite
def members_of(draw, graph):
    """Mostly from one shortest path, or nearly every answer would be zero."""
    options = [*graph, *graph.edges]
    paths = sorted((path for path, _ in chances(graph, "shortest-paths")), key=len)[-6:]
    if paths and draw(st.integers(0, 4)):
        path = draw(st.sampled_from(paths))
        options = [x for hop in itertools.pairwise(path) for x in (hop, hop[1])]
    chosen = draw(st.lists(st.sampled_from(options), min_size=1, max_size=4, unique=True))
    return chosen if draw(st.booleans()) else sorted(chosen, key=options.index)


@given(graphs())
def test_load_and_betweenness_of_nodes_and_links(graph):
    half = 1 if graph.is_directed() else 2
    for routing, of_nodes, of_links, scale in (
        ("equal-split", c.load_centrality, c.link_load, 1),
        ("shortest-paths", c.betweenness, c.link_betweenness, half),
    ):
        paths = list(chances(graph, routing))
        assert of_nodes(graph) == pytest.approx(
            {v: sum(p for path, p in paths if v in path[1:-1]) / scale for v in graph}
        )
        on_links = {
            e: sum(p for path, p in paths if holds(graph, path, [e], False)) for e in graph.edges
        }
        assert of_links(graph) == pytest.approx({e: x / scale for e, x in on_links.items()})
        rbc = c.RoutingBetweenness(graph, routing=routing)
        assert rbc.of_nodes() == pytest.approx(
            {v: sum(p for path, p in paths if v in path) for v in graph}
        )
        assert rbc.of_links() == pytest.approx(on_links)


@pytest.mark.parametrize("seed", range(4))
def test_blocks_twins_and_threads_agree_with_networkx_on_larger_graphs(seed):
    graph = nx.disjoint_union(
        nx.dual_barabasi_albert_graph(300, 1, 2, 0.4, seed), nx.barbell_graph(4, 3)
    )
    assert c.betweenness(graph) == pytest.approx(nx.betweenness_centrality(graph, normalized=False))
    assert c.load_centrality(graph) == pytest.approx(nx.load_centrality(graph, normalized=False))
    assert c.link_betweenness(graph) == pytest.approx(
        nx.edge_betweenness_centrality(graph, normalized=False)
    )


def test_a_direct_link_that_ties_on_paper_takes_half():
    for costs in ((1, 1, 2), (0.1, 0.2, 0.3)):
        graph = nx.Graph(
            (a, b, {"weight": w}) for (a, b), w in zip(("ab", "bc", "ac"), costs, strict=True)
        )
        assert c.load_centrality(graph)["b"] == 1


@given(graphs())
def test_the_scaled_and_bounded_variants(graph):
    expected = defaultdict(lambda: dict.fromkeys(graph, 0.0))
    for path, chance in chances(graph, "shortest-paths"):
        distance, chance = length(graph, path), chance / (1 if graph.is_directed() else 2)
        for position, node in list(enumerate(path))[1:-1]:
            expected["bounded"][node] += chance * (distance <= Fraction(3, 10) or distance == 2)
            expected["scaled"][node] += chance / distance
            expected["linear"][node] += chance * length(graph, path[: position + 1]) / distance
    weighted = any(w != 1 for *_, w in graph.edges(data="weight"))
    if (
        not any(length(graph, path) == 2 for path, _ in chances(graph, "shortest-paths"))
        or not weighted
    ):
        assert c.bounded_distance_betweenness(graph, 0.3 if weighted else 2) == pytest.approx(
            expected["bounded"]
        )
    assert c.distance_scaled_betweenness(graph) == pytest.approx(expected["scaled"])
    assert c.linearly_scaled_betweenness(graph) == pytest.approx(expected["linear"])


@given(
    st.data(),
    graphs(),
    st.sampled_from(["equal-split", "shortest-paths"]),
    st.randoms(use_true_random=False),
)
def test_routing_betweenness_of_sets_and_sequences_by_every_route(data, graph, routing, rng):
    members = data.draw(members_of(graph))
    rates = {member: rng.choice([0.25, 0.5, 1.0]) for member in members}
    traffic = {pair: rng.randint(0, 3) for pair in itertools.permutations(graph, 2)}
    paths = [
        (path, chance * traffic[path[0], path[-1]]) for path, chance in chances(graph, routing)
    ]
    any_member = sum(
        packets * (1 - math.prod(1 - rates[m] for m in members if holds(graph, path, [m], False)))
        for path, packets in paths
    )
    in_order = math.prod(rates.values()) * sum(
        p for path, p in paths if holds(graph, path, members, True)
    )

    taken = defaultdict(Counter)
    for path, chance in chances(graph, routing):
        for node, hop in itertools.pairwise(path):
            taken[path[0], node, path[-1]][hop] += chance

    def next_hops(source, node, target):
        return {
            hop: x / taken[source, node, target].total()
            for hop, x in taken[source, node, target].items()
        }

    oblivious = c.SourceOblivious(lambda node, target: next_hops(node, node, target))
    for scheme, stored in (
        (routing, 0),
        (routing, 1),
        (oblivious, 0),
        (oblivious, 1),
        (c.SourceDependent(next_hops), 0),
    ):
        rbc = c.RoutingBetweenness(graph, routing=scheme, traffic=traffic)
        if stored:
            rbc.precompute()
        assert rbc.of_set(members, sampling=rates) == pytest.approx(any_member)
        assert rbc.of_sequence(members, sampling=rates) == pytest.approx(in_order, abs=1e-12)


@given(graphs(), st.sampled_from([0.5, 1.0]))
def test_each_greedy_monitor_is_the_best_addition(graph, rate):
    rbc, placed = c.RoutingBetweenness(graph), []
    for node, sampled in rbc.place_monitors(3, sampling=rate).items():
        best = max(
            rbc.of_set([*placed, other], sampling=rate) for other in graph if other not in placed
        )
        placed.append(node)
        assert [sampled, rbc.of_set(placed, sampling=rate)] == pytest.approx([best, best])


def test_max_flow_routing_uses_every_disjoint_path():
    graph = nx.Graph(["st", "sa", "at", "sb", "bc", "ct", "cx"])
    rbc = c.RoutingBetweenness(graph, routing="max-flow", traffic={("s", "t"): 3})
    assert rbc.of_nodes() == pytest.approx({"s": 3, "t": 3, "a": 1, "b": 1, "c": 1, "x": 0})
    with pytest.raises(InputError, match="source-oblivious"):
        rbc.precompute()


def test_survival_is_counted_once_after_precomputing():
    rbc = c.RoutingBetweenness(nx.path_graph("sawbt"), traffic={("s", "t"): 1})
    rbc.precompute()
    assert rbc.of_set("wab", sampling=0.5) == 0.875


def test_a_loop_is_named_and_too_large_a_table_is_refused():
    looping = c.SourceOblivious(lambda node, target: {{"a": "b", "b": "a", "c": "b"}[node]: 1})
    with pytest.raises(InputError, match=r"routes to c loop: (a -> b -> a|b -> a -> b)"):
        c.RoutingBetweenness(nx.path_graph("abc"), routing=looping).of_nodes()
    with pytest.raises(InputError, match="GiB"):
        c.RoutingBetweenness(nx.path_graph(20_000)).precompute()


@given(st.data(), graphs(), st.booleans())
def test_co_betweenness_of_sets_and_sequences(data, graph, ordered):
    members = data.draw(members_of(graph))
    shares = [
        share
        for path, share in chances(graph, "shortest-paths")
        if holds(graph, path, members, ordered)
        and path[0] not in members
        and path[-1] not in members
    ]
    assert c.co_betweenness(graph, members, ordered=ordered) == (
        len(shares),
        pytest.approx(sum(shares)),
    )


def test_co_betweenness_counts_past_64_bits():
    diamonds = nx.Graph(
        (3 * i + a, 3 * i + b) for i in range(100) for a, b in ((0, 1), (0, 2), (1, 3), (2, 3))
    )
    one_side = sum(2**i for i in range(1, 51)) + 2 * sum(2**i for i in range(50))
    assert c.co_betweenness(diamonds, [150]).paths == 2 * one_side**2 + 4


@pytest.mark.parametrize(
    ("members", "paths"),
    [("40,0", 58), ("7,40,0", 24), ("54,7,40,0", 18), ("13,54,7,40,0", 6), ("32,13,54,7,40,0", 2)],
)
def test_co_betweenness_on_the_dolphins(members, paths):
    assert (
        c.co_betweenness(read_map(real_map("samples/dolphins.gml")), members.split(",")).paths
        == paths
    )


@given(graphs(costs=[1, 2, 3]), st.integers(0, 3))
def test_rho_geodesic_betweenness_in_both_forms(graph, rho):
    usual, literal = dict.fromkeys(graph, 0.0), dict.fromkeys(graph, 0.0)
    between, half = dict(nx.all_pairs_dijkstra_path_length(graph)), 1 if graph.is_directed() else 2
    for by_length, d in pairs_with_paths(graph):
        for x in range(1, rho + 1) if rho else [0]:
            paths = by_length[d] + by_length[d + x]
            for node in (node for path in paths for node in path[1:-1] if by_length[d + x]):
                usual[node] += d / (d + x) / len(paths) / half
        paths = [path for x in range(rho + 1) for path in by_length[d + x]]
        for source, *inner, target in paths:
            for node in inner:
                literal[node] += (
                    d / (between[source][node] + between[node][target]) / len(paths) / half
                )
    assert c.rho_geodesic_betweenness(graph, rho, weight="weight") == pytest.approx(usual)
    assert c.rho_geodesic_betweenness(graph, rho, weight="weight", literal=True) == pytest.approx(
        literal
    )


def test_the_rho_papers_figure_4():
    assert list(c.rho_geodesic_betweenness(FIGURE_4, 1).values()) == pytest.approx(
        [0, 2.667, 1.292, 2.667, 0], abs=1e-3
    )
    assert c.rho_geodesic_betweenness(FIGURE_4, 1, literal=True)["b"] == pytest.approx(
        3.58, abs=0.01
    )
    assert c.distance_scaled_betweenness(FIGURE_4)["b"] == pytest.approx(1.3, abs=0.05)
    assert list(c.random_walk_betweenness(FIGURE_4).values()) == pytest.approx(
        [0, 3.7, 1.3, 3.7, 0], abs=0.05
    )


def test_the_rho_papers_figure_3():
    values = c.rho_geodesic_betweenness(read_map(real_map("samples/rho-figure-3.edges")), 3)
    assert [values[node] for node in "cbe"] == pytest.approx([117.07, 39.56, 34.61], abs=0.01)


def test_a_rho_that_would_explode_is_refused_but_not_on_a_small_graph():
    with pytest.raises(InputError, match="smaller rho"):
        c.rho_geodesic_betweenness(nx.complete_graph(40), 9)
    assert c.rho_geodesic_betweenness(nx.complete_graph(5), 50) == c.rho_geodesic_betweenness(
        nx.complete_graph(5), 3
    )


def test_comparisons():
    plain, rho = c.betweenness(FIGURE_4), c.rho_geodesic_betweenness(FIGURE_4, 1)
    assert c.reclassification(plain, rho) == {"a": -1, "b": 0, "c": 0, "d": 0, "e": -1}
    assert c.broken_ties(plain, rho) == pytest.approx(1 - 4 / 5)
    assert c.r_squared({1: 1, 2: 2, 3: 3}, {1: 1, 2: 3, 3: 2}) == pytest.approx(0.25)
    judges = [[1, 2, 2, 4], [2, 1, 3, 4], [3, 3, 1, 4]]
    statistic = friedmanchisquare(*zip(*judges, strict=True)).statistic
    assert c.kendalls_w(*(dict(enumerate(each)) for each in judges)) == pytest.approx(statistic / 9)
    snapshots = [{"a": 2, "b": 1}, {"a": 9, "b": 0}, {"a": 1, "b": 2, "c": 3}, {"b": 1, "c": 5}]
    assert c.rank_stability(snapshots) == {"a": 2, "b": 4, "c": 2}


@pytest.mark.parametrize(
    ("arguments", "key", "expected"),
    [
        ("line:3 --metric load", "values", {"0": 0, "1": 2, "2": 0}),
        ("line:3 --metric betweenness --normalize", "values", {"0": 0, "1": 1, "2": 0}),
        ("line:3 --metric load --links --directed", "values", {"0~1": 2, "1~2": 2}),
        ("line:3 --metric rbc --set 0,1~2 --sampling 0.5", "value", 3.5),
        ("line:4 --metric co-betweenness --sequence 2,1", "value", 1),
        ("ring:5 --metric rho --against betweenness", "kendalls_w", None),
    ],
)
def test_the_command(arguments, key, expected):
    assert loadmesh_json("centrality", *arguments.split())[key] == expected


def test_monitors_on_sndlib_demands_cover_more_and_more():
    placed = loadmesh_json(
        "centrality", "sndlib/polska", "--metric", "rbc", "--traffic", "demands", "--monitors", 12
    )
    curve = [monitor["coverage"] for monitor in placed["monitors"]]
    assert curve == sorted(curve) and curve[0] < 0.6 and curve[-1] == pytest.approx(1)
    assert (
        "--rho applies to rho only" in loadmesh("centrality", "ring:4", "--rho", 0, expect=2).stderr
    )


def test_measures_choose_failures_weigh_timers_and_read_recorded_routes(tmp_path):
    policies = ["uniform", "offline-rho", "offline-load", "pop"]
    results = run(
        Scenario(
            maps="Abilene", backend="sim", failures="rho:top:4", policies=policies, multipath=True
        ),
        tmp_path,
    )
    topology = results.record.topology
    rho = c.rho_geodesic_betweenness(topology, 2)
    assert [failure.name for failure in results.record.failures] == sorted(
        rho, key=rho.get, reverse=True
    )[:4]
    timers = results.routers.pivot(index="router", columns="arm", values="hello_interval")
    assert timers["offline-load"].tolist() == pytest.approx(timers["pop"].tolist())
    assert timers["offline-rho"].tolist() != pytest.approx(timers["pop"].tolist())
    assert results.arms["hellos_per_second"].tolist() == pytest.approx([28] * 4)
    assert "Did centrality foretell it?" in (tmp_path / "report.html").read_text()

    def recorded(**instant):
        return c.RoutingBetweenness(
            topology, routing=c.recorded_routing(tmp_path, **instant)
        ).of_nodes()

    assert recorded() == pytest.approx(c.RoutingBetweenness(topology).of_nodes())
    victim, rest = results.record.failures[0].name, topology.to_networkx()
    rest.remove_node(victim)
    repaired = {node: value + 1 for node, value in c.RoutingBetweenness(rest).of_nodes().items()}
    assert recorded(trial=0, time=30) == pytest.approx(repaired | {victim: 10})
    assert sum(recorded(trial=0, time=0.1).values()) < sum(recorded().values())

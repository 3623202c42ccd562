"""Small random graphs, and all of their simple paths in exact fractions."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

import networkx as nx
from hypothesis import strategies as st

TENTHS = [0.1, 0.2, 0.3, 0.4]
FAR_APART = [1, 2, 10**12, 10**12 + 1]
FIGURE_4 = nx.Graph(["ab", "bc", "cd", "bd", "de"])


@st.composite
def graphs(draw, costs=TENTHS, directed=None):
    """Small; maybe directed, weighted or disconnected; rich in ties, twins and hanging trees.

    Many are trees, and of the directed ones many have their arcs both ways.
    """
    size = draw(st.integers(3, 7))
    directed = draw(st.booleans()) if directed is None else directed
    graph = nx.empty_graph(size, nx.DiGraph if directed else nx.Graph)
    weighted = draw(st.booleans())
    if draw(st.integers(0, 2)):
        pairs = [pair for pair in itertools.combinations(range(size), 2) if draw(st.booleans())]
    else:
        pairs = [(draw(st.integers(max(node - 2, 0), node - 1)), node) for node in range(1, size)]
    all_both_ways = draw(st.booleans())
    for a, b in pairs:
        ways = [[(a, b)], [(b, a)], [(a, b), (b, a)]]
        for arc in ways[2] if all_both_ways else draw(st.sampled_from(ways)):
            graph.add_edge(*arc, weight=draw(st.sampled_from(costs)) if weighted else 1)
    return graph


def layers(count, width):
    """Arcs from every node of a layer to all of the next: width ** count shortest paths."""
    nodes = range((count - 1) * width)
    return nx.DiGraph((i, i - i % width + width + j) for i in nodes for j in range(width))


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
    return (
        draw(st.permutations(chosen)) if draw(st.booleans()) else sorted(chosen, key=options.index)
    )

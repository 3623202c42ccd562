"""Synthetic maps, written `kind:arguments`."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from topologies.draft import MAX_LINKS, MAX_NODES, Draft
from topologies.errors import InputError


class Generator(NamedTuple):
    usage: str
    size: Callable[..., tuple[float, float]]  # nodes and links, known before building
    build: Callable[..., Any]  # takes networkx, then the arguments


GENERATORS = {
    "ring": Generator("ring:NODES", lambda n: (n, n), lambda nx, n: nx.cycle_graph(n)),
    "line": Generator("line:NODES", lambda n: (n, n), lambda nx, n: nx.path_graph(n)),
    "star": Generator("star:NODES", lambda n: (n, n), lambda nx, n: nx.star_graph(n - 1)),
    "grid": Generator(
        "grid:ROWSxCOLUMNS",
        lambda r, c: (r * c, 2 * r * c),
        lambda nx, r, c: nx.grid_2d_graph(r, c),
    ),
    "erdos": Generator(
        "erdos:NODES,LINKS[,SEED]",
        lambda n, m, seed=0: (n, m),
        lambda nx, n, m, seed=0: nx.gnm_random_graph(n, m, seed),
    ),
    "barabasi": Generator(
        "barabasi:NODES,LINKS_PER_NODE[,SEED]",
        lambda n, m, seed=0: (n, n * m),
        lambda nx, n, m, seed=0: nx.barabasi_albert_graph(n, m, seed),
    ),
}


def generate(kind: str, arguments: str) -> Draft:
    import networkx as nx

    generator = GENERATORS[kind]
    try:
        numbers = [int(part) for part in re.split(r"[,x:]", arguments.lower())]
        nodes, links = generator.size(*numbers)
    except (ValueError, TypeError):
        raise InputError(f"write this generator as {generator.usage}") from None
    if not 2 <= nodes <= MAX_NODES or links > MAX_LINKS or min(numbers) < 0:
        raise InputError(f"a map has 2 to {MAX_NODES:,} nodes and {MAX_LINKS:,} links at most")
    try:
        graph = nx.convert_node_labels_to_integers(generator.build(nx, *numbers))
    except nx.NetworkXError as error:
        raise InputError(str(error)) from None
    draft = Draft()
    for node in graph:
        draft.add_node(node, {})
    for source, target in graph.edges:
        draft.add_link(source, target, {})
    return draft

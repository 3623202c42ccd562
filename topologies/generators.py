"""Synthetic maps, written `kind:arguments`."""

import math
import random
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.geography import METRES_A_DEGREE, RADIO_RANGE, links_in_range
from topologies.limits import MAX_LINKS, MAX_NODES
from topologies.link_marks import RADIO

LISTED = "links:"  # What follows lists a map's links, as in `links:a~b,b~c=3`.
_NAME = r"[\w.-]+"


class Generator(NamedTuple):
    usage: str
    size: Callable[..., tuple[float, float]]  # nodes and links, known before building
    build: Callable[..., Any]  # takes networkx, then the arguments


def _plane(nx: Any, count: int, neighbours: int = 6, seed: int = 0) -> Any:
    """Scatter radios over a square, whose size gives each about so many neighbours."""
    if not neighbours:
        raise InputError("the routers need at least 1 neighbour each")
    side = RADIO_RANGE * math.sqrt(math.pi * count / neighbours) / METRES_A_DEGREE
    rng = random.Random(seed)
    graph = nx.Graph()
    places = [(rng.uniform(0, side), rng.uniform(0, side)) for _ in range(count)]
    graph.add_nodes_from((router, {"pos": place}) for router, place in enumerate(places))
    for (a, b), quality in links_in_range(places, RADIO_RANGE).items():
        graph.add_edge(a, b, medium=RADIO, tq=quality)
    return graph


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
    "plane": Generator(
        "plane:NODES[,NEIGHBOURS[,SEED]]", lambda n, d=6, seed=0: (n, n * d / 2), _plane
    ),
}


def can_be_listed(name: str) -> bool:
    return bool(re.fullmatch(_NAME, name))


def listed_links(links: Iterable[tuple[str, str, float]]) -> str:
    """Write a small map as a source that `read_listed` reads."""
    return LISTED + ",".join(f"{a}~{b}" + f"={cost:.9g}" * (cost != 1) for a, b, cost in links)


def read_listed(source: str) -> Draft:
    items = source[len(LISTED) :].split(",", MAX_LINKS)
    links = [re.fullmatch(rf"({_NAME})~({_NAME})(?:=(.+))?", item.strip()) for item in items]
    has_costs = any(link and link[3] for link in links)
    draft = Draft()
    for item, link in zip(items, links, strict=True):
        if not link:
            raise InputError(f"write each link as A~B or as A~B=COST, and not as {item!r:.40}")
        for name in link.group(1, 2):
            if name not in draft.nodes:
                draft.add_node(name, {})
        draft.add_link(link[1], link[2], {"cost": link[3] or 1} if has_costs else {})
    return draft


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
    for node, attributes in graph.nodes(data=True):
        draft.add_node(node, attributes)
    for source, target, attributes in graph.edges(data=True):
        draft.add_link(source, target, attributes)
    return draft

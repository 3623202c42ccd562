"""The failure mix: every link and router with its weight, or a sample that stands for them all."""

import random
from typing import NamedTuple

import networkx as nx
import numpy as np

from analysis.arrays import Floats
from analysis.centrality.route_load import RouteLoad
from analysis.record.demand import Demand
from topologies import Topology

# Of the mean expected loss, added to every failure's. One that should cost nothing may yet do
# harm, and a sample that could never draw it would be biased.
_BENEFIT_OF_THE_DOUBT = 0.1


class Draw(NamedTuple):
    """One failure of a mix. Links are numbered first, and the routers after them."""

    number: int
    weight: float  # the share of the mix that it stands for
    chance: float  # with which it was drawn


def reroutable_traffic(topology: Topology, load: RouteLoad, demand: Demand | None) -> Floats:
    """Estimate from the map what each link's failure breaks and a repair saves, then each router's.

    It only steers the sample, so an error here costs precision and adds no bias.
    """
    graph = topology.babel_graph()
    graph.add_edges_from(("internet", gateway) for gateway in (demand.gateways if demand else ()))
    bridges = {frozenset(each) for each in nx.bridges(graph)}
    cut = {*nx.articulation_points(graph)}
    both_ways = load.link + load.link.T
    at_stake = load.at_stake(demand)
    links = [0.0 if {a, b} in bridges else both_ways[a, b] for a, b, _ in topology.links]
    routers = [load.detour[:, r].sum() if r in cut else x for r, x in enumerate(at_stake)]
    return np.array(links + routers)


def draw_mix(
    expected: Floats, links: int, link_share: float, count: int | None, seed: int
) -> list[Draw]:
    """Draw `count` failures, or all, the most costly first. `expected` is what each would lose.

    A failure's chance grows with its part in the expected loss, and its weight is its share of
    the mix over that chance. So weighted sums have no bias, and each trial says about as much.
    """
    routers = len(expected) - links
    shares = np.repeat([link_share / max(links, 1), (1 - link_share) / routers], [links, routers])
    sizes = shares * (expected + (_BENEFIT_OF_THE_DOUBT * (shares @ expected) or 1.0))
    ranked = np.argsort(-sizes, kind="stable")
    ranked = ranked[sizes[ranked] > 0]
    count = min(count or len(ranked), len(ranked))
    strata = [(ranked, count)]
    of_links = ranked[ranked < links]
    of_routers = ranked[ranked >= links]
    if count > 1 and len(of_links) and len(of_routers):
        fair = round(count * sizes[of_links].sum() / sizes.sum())
        least = max(1, count - len(of_routers))
        most = min(count - 1, len(of_links))
        link_count = min(max(fair, least), most)
        strata = [(of_links, link_count), (of_routers, count - link_count)]
    rng = random.Random(f"{seed} mix")
    draws = []
    for members, wanted in strata:
        chances = _chances(sizes[members], wanted)
        # Evenly spaced points on the ranked list take costly and cheap failures in fair numbers.
        points = rng.random() + np.arange(wanted)
        for place in np.searchsorted(np.cumsum(chances)[:-1], points, side="right"):
            number = int(members[place])
            chance = float(chances[place])
            draws.append(Draw(number, float(shares[number]) / chance, chance))
    return sorted(draws, key=lambda draw: -sizes[draw.number])


def _chances(sizes: Floats, count: int) -> Floats:
    """Make chances in proportion to falling sizes, which add up to `count` and are 1 at most."""
    chances = np.ones(len(sizes))
    certain = 0
    while certain < count < len(sizes):
        chances[certain:] = (count - certain) * sizes[certain:] / sizes[certain:].sum()
        if chances[certain] <= 1:
            break
        chances[certain] = 1.0
        certain += 1
    return chances

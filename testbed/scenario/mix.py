"""The failure mix: every link and router with its weight, or a sample that stands for them all."""

import random
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.centrality.route_load import RouteLoad
from analysis.loss.sample import mix_shares
from analysis.network.demand import Demand
from analysis.network.hops import Direction, neighbour_of
from analysis.network.run_map import RunMap
from analysis.network.splits import weak_spots
from analysis.network.targets import Target

# Of the mean expected loss, added to every failure's. One that should cost nothing may yet do
# harm, and a sample that could never draw it would be biased.
_BENEFIT_OF_THE_DOUBT = 0.1


class Draw(NamedTuple):
    """One failure of a mix. Links are numbered first, and the routers after them."""

    number: int
    weight: float  # the share of the mix that it stands for
    chance: float  # with which it was drawn


def reroutable_traffic(
    run_map: RunMap, link_failures: list[Target], load: RouteLoad, demand: Demand | None
) -> Floats:
    """Estimate from the map what each link's failure breaks and a repair saves, then each router's.

    It only steers the sample, so an error here costs precision and adds no bias.
    """
    weak = weak_spots(run_map.topology, demand.gateways if demand else ())
    links = [
        0.0 if run_map.links[each.links[0]][:2] in weak.links else carried(run_map, load, each)
        for each in link_failures
    ]
    at_stake = enumerate(load.at_stake(demand))
    routers = [load.detour[:, r].sum() if r in weak.routers else x for r, x in at_stake]
    return np.array(links + routers)


def sent_over(run_map: RunMap, load: RouteLoad, direction: Direction) -> float:
    router, hop = direction
    return float(load.link[router, neighbour_of(hop)] * run_map.share(direction))


def carried(run_map: RunMap, load: RouteLoad, target: Target) -> float:
    """Return the traffic on a target's links, both ways together."""
    ways = (way for number in target.links for way in run_map.links[number].directions)
    return sum(sent_over(run_map, load, way) for way in ways)


def draw_mix(
    expected: Floats, links: int, link_share: float, count: int | None, seed: int
) -> list[Draw]:
    """Draw `count` failures, or all, the most costly first. `expected` is what each would lose.

    A failure's chance grows with its part in the expected loss, and its weight is its share of
    the mix over that chance. So weighted sums have no bias, and each trial says about as much.
    """
    shares = mix_shares(links, len(expected) - links, link_share)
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

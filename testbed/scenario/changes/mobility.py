"""Moves routers about a plane by the random waypoint model, and takes snapshots of their links."""

import math
import random
from collections.abc import Iterator
from dataclasses import replace

from testbed.scenario.settings import MobilitySettings
from topologies import InputError, Link, Topology
from topologies.geography import Place, is_on_earth, links_in_range, metres_between
from topologies.links import Strand

MAX_LINKS = 2_000_000  # in all snapshots together


def moving_routers(topology: Topology, settings: MobilitySettings, seed: int) -> list[Topology]:
    """Start from the map's coordinates. Its links give way to those that the range allows."""
    places = [topology.positions.get(node, (math.inf, math.inf)) for node in topology.nodes]
    if not all(map(is_on_earth, places)):
        raise InputError(
            f"mobility: not all routers of {topology.name} have a longitude and a latitude, "
            "as those of plane:40 do"
        )
    try:
        fixed = set(map(topology.find, settings.fixed))
    except InputError as error:
        raise InputError(f"mobility.fixed: {error}") from None
    easts, norths = zip(*places, strict=True)
    corners = (min(easts), min(norths)), (max(easts), max(norths))
    walks = [
        _walk(place, corners, 0 if router in fixed else settings.speed * settings.step, rng)
        for router, place in enumerate(places)
        for rng in [random.Random(f"{seed} walk {router}")]
    ]
    snapshots = [_snapshot(topology, places, settings.range)]
    steps = round(settings.seconds / settings.step)
    links = len(snapshots[0].links)
    if not 0 < links * steps <= MAX_LINKS:
        raise InputError(
            f"mobility.range: it gives {links:,} links; all steps together may have 1 to "
            f"{MAX_LINKS:,}"
        )
    for _ in range(steps):
        snapshots.append(_snapshot(topology, list(map(next, walks)), settings.range))
    return snapshots


def _walk(
    place: Place, corners: tuple[Place, Place], stride: float, rng: random.Random
) -> Iterator[Place]:
    """Yield the place after each stride. It goes straight to a random spot, then to another."""
    (west, south), (east, north) = corners
    goal = place
    while True:
        if goal == place:
            goal = rng.uniform(west, east), rng.uniform(south, north)
        left = metres_between(place, goal)
        if left <= stride:
            place = goal
        else:
            x, y = place
            part = stride / left
            place = x + part * (goal[0] - x), y + part * (goal[1] - y)
        yield place


def _snapshot(topology: Topology, places: list[Place], reach: float) -> Topology:
    links = tuple(
        _radio_link(a, b, quality) for (a, b), quality in links_in_range(places, reach).items()
    )
    positions = dict(zip(topology.nodes, places, strict=True))
    return replace(topology, links=links, positions=positions, weight="tq")


def _radio_link(a: int, b: int, quality: float) -> Link:
    cost = 1 / quality**2
    return Link(a, b, cost, strands=[Strand(cost, qualities=(quality, quality))])

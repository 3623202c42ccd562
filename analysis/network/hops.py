"""Numbers for the ways out of a router: a neighbour, and which of the parallel links leads there.

Parallel links between two routers are their *lanes*, counted from 0. A *hop* is the neighbour's
number plus LANE times the lane. So on a map without parallel links, a hop is just the neighbour.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Table

LANE = 1 << 16

Hop = int
Direction = tuple[int, Hop]  # The router that sends over a link, and its hop to the other end.
_Hops = TypeVar("_Hops", int, NDArray[Any])


def neighbour_of(hop: _Hops) -> _Hops:
    return hop % LANE


def lane_of(hop: _Hops) -> _Hops:
    return hop // LANE


def reverse(direction: Direction) -> Direction:
    router, hop = direction
    return neighbour_of(hop), router + LANE * lane_of(hop)


def cell(router: Any, hop: Any) -> tuple[Any, Any, Any]:
    """Return the index of a direction, or of many, in an array by lane, router and neighbour."""
    return lane_of(hop), router, neighbour_of(hop)


def hop_name(hop: Hop) -> str:
    """Write a hop for the name of a device: `3` for the neighbour 3, and `3p1` for its lane 1."""
    return f"{neighbour_of(hop)}p{lane_of(hop)}" if hop >= LANE else str(hop)


def named_hop(name: str) -> Hop:
    neighbour, _, lane = name.partition("p")
    return int(neighbour) + LANE * int(lane or 0)


def with_lanes_apart(table: Table, column: str) -> Table:
    """Store a column of hops as neighbours, with a column `lane` if any has one above 0."""
    hops: NDArray[Any] = table[column]
    if not (hops >= LANE).any():
        return table
    lanes = lane_of(hops.clip(0))
    return table | {column: hops - LANE * lanes, "lane": lanes}


def hops_in(table: Table, column: str) -> NDArray[np.int32]:
    """Read a column that `with_lanes_apart` has stored."""
    hops = table[column].astype(np.int32)
    if "lane" in table:
        hops += LANE * table["lane"].astype(np.int32)
    return hops

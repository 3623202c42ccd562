"""Distances between routers, and the radio links that they allow."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Place = tuple[float, float]  # longitude and latitude

RADIO_RANGE = 100.0  # metres, on a generated map
_EARTH_RADIUS = 6_371_000.0
METRES_A_DEGREE = math.radians(_EARTH_RADIUS)
_CLEAR = 0.7  # Nothing is lost up to this part of the range.
_QUALITY_AT_RANGE = 0.6


def is_on_earth(place: Place) -> bool:
    return abs(place[0]) <= 180 and abs(place[1]) <= 90


def metres_between(first: Place, second: Place) -> float:
    """Return the distance along a great circle."""
    east, north, other_east, other_north = map(math.radians, (*first, *second))
    across = math.cos(north) * math.cos(other_north) * math.sin((other_east - east) / 2) ** 2
    haversine = math.sin((other_north - north) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS * math.asin(min(math.sqrt(haversine), 1.0))


def pairs_within(places: Sequence[Place], metres: float) -> "NDArray[np.bool_]":
    """Mark each two places that are at most so far apart along a great circle."""
    import numpy as np
    from scipy.spatial.distance import cdist

    east, north = np.radians(places).T
    points = np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    return np.asarray(
        cdist(points, points) <= 2 * math.sin(min(metres / _EARTH_RADIUS, math.pi) / 2)
    )


def links_in_range(places: Sequence[Place], reach: float) -> dict[tuple[int, int], float]:
    """Pair the places that are at most `reach` metres apart, with the share of packets heard.

    That share falls towards the edge of the range, in steps of a tenth.
    """
    from scipy.spatial import KDTree

    shrink = math.cos(math.radians(max(abs(north) for _, north in places)))
    tree = KDTree([(east * shrink, north) for east, north in places])
    links = {}
    for a, b in sorted(tree.query_pairs(reach / METRES_A_DEGREE)):
        if (part := metres_between(places[a], places[b]) / reach) <= 1:
            fading = max(part - _CLEAR, 0) / (1 - _CLEAR)
            links[a, b] = round(1 - fading * (1 - _QUALITY_AT_RANGE), 1)
    return links

"""Follows every pair's next hops in compiled code, to learn what becomes of its packets."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.compiled import compiled
from analysis.network.forwarding import NO_ROUTE, Changes, Codes
from analysis.network.hops import LANE

# The first three are the causes of a broken path. On an unbroken path, links may still drop a share
# of the packets.
THROUGH_FAILED, WITHOUT_ROUTE, LOOP, DROPPED = range(4)
_FATES = 4
_UNSEEN, _ON_THE_STACK, _KNOWN = range(3)


class Ground(NamedTuple):
    """The map as packets find it at one moment."""

    passable: NDArray[np.bool_]  # This is by lane, router and neighbour.
    drops: Floats  # The chance that a packet is lost, in the same order.
    weights: Floats  # This is by destination and source, and 0 for a pair that does not count.
    gateways: Codes
    owners: Codes  # The router that each destination leads to, or -1 for any of the gateways.


class Spells(NamedTuple):
    """The spells in which each path is broken without a pause, by destination and source."""

    since: Floats  # When the present spell began, or NaN while the path works.
    longest: Floats
    until: float  # Nothing after this time counts.

    @classmethod
    def of(cls, shape: tuple[int, ...], until: float) -> "Spells":
        return cls(np.full(shape, np.nan), np.zeros(shape), float(until))

    def lengths(self) -> Floats:
        """List the longest spell of each path that had one, also if it has not ended."""
        longest: Floats = np.fmax(self.longest, self.until - self.since)
        return longest[longest > 0]


UNTIMED = Spells.of((1, 0), 0.0)


@compiled
def _follow(table: Codes, destination: int, sets: Codes, ground: Ground, fate: Floats) -> Floats:
    """Add up what becomes of the paths to one destination.

    A router's fate follows from those of its next hops, so they are searched depth first.
    """
    passable, drops, weights, gateways, owners = ground
    size = table.shape[1]
    column = table[destination]
    state = np.full(size, _UNSEEN, np.int8)
    taken = np.zeros(size, np.int32)
    stack = np.empty(size, np.int32)
    total = np.zeros(_FATES)
    fate[:] = 0.0
    if owners[destination] >= 0:
        state[owners[destination]] = _KNOWN
    else:
        for gateway in gateways:
            state[gateway] = _KNOWN
    for source in range(size):
        if weights[destination, source] == 0:
            continue
        depth = 0 if state[source] == _UNSEEN else -1
        stack[0] = source
        while depth >= 0:
            router = stack[depth]
            state[router] = _ON_THE_STACK
            code = column[router]
            width = sets[-2 - code, 0] if code < NO_ROUTE else 1
            if code == NO_ROUTE:
                fate[router, WITHOUT_ROUTE] = 1.0
            else:
                hop = code if code >= 0 else sets[-2 - code, 1 + taken[router]]
                lane = hop // LANE
                hop = hop % LANE
                if not passable[lane, router, hop]:
                    fate[router, THROUGH_FAILED] += 1.0 / width
                elif state[hop] == _ON_THE_STACK:
                    fate[router, LOOP] += 1.0 / width
                elif state[hop] == _KNOWN:
                    arriving = 1.0
                    for cause in range(_FATES):
                        fate[router, cause] += fate[hop, cause] / width
                        arriving -= fate[hop, cause]
                    fate[router, DROPPED] += drops[lane, router, hop] * arriving / width
                else:
                    depth += 1
                    stack[depth] = hop
                    continue
            taken[router] += 1
            if taken[router] == width:
                state[router] = _KNOWN
                depth -= 1
        for cause in range(_FATES):
            total[cause] += fate[source, cause] * weights[destination, source]
    return total


@compiled
def _broken_share(fate: Floats, source: int) -> float:
    return float(fate[source, THROUGH_FAILED] + fate[source, WITHOUT_ROUTE] + fate[source, LOOP])


@compiled
def _time(spells: Spells, destination: int, ground: Ground, fate: Floats, now: float) -> None:
    since = spells.since
    longest = spells.longest
    now = min(now, spells.until)
    for source in range(since.shape[1]):
        began = since[destination, source]
        if ground.weights[destination, source] > 0 and _broken_share(fate, source) > 0:
            if np.isnan(began):
                since[destination, source] = now
        elif not np.isnan(began):
            longest[destination, source] = max(longest[destination, source], now - began)
            since[destination, source] = np.nan


@compiled
def by_destination(table: Codes, sets: Codes, ground: Ground, spells: Spells, now: float) -> Floats:
    """Add up the paths by destination and fate."""
    totals = np.empty((len(table), _FATES))
    fate = np.empty((table.shape[1], _FATES))
    for destination in range(len(table)):
        totals[destination] = _follow(table, destination, sets, ground, fate)
        _time(spells, destination, ground, fate, now)
    return totals


@compiled
def by_pair(table: Codes, sets: Codes, ground: Ground, with_drops: bool) -> Floats:
    """Return the share of each path that is broken, or that is broken or dropped."""
    size = table.shape[1]
    shares = np.empty(table.shape)
    fate = np.empty((size, _FATES))
    for destination in range(len(table)):
        _follow(table, destination, sets, ground, fate)
        for source in range(size):
            dropped = fate[source, DROPPED] if with_drops else 0.0
            shares[destination, source] = _broken_share(fate, source) + dropped
    return shares


@compiled
def apply_changes(
    table: Codes, sets: Codes, ground: Ground, spells: Spells, totals: Floats, changes: Changes
) -> Floats:
    """Return what each change adds to the totals. It only touches paths to its own destination."""
    times, routers, destinations, codes = changes
    steps = np.zeros((len(codes), _FATES))
    fate = np.empty((table.shape[1], _FATES))
    for row in range(len(codes)):
        destination = int(np.int64(destinations[row]))
        table[destination, routers[row]] = codes[row]
        last = row + 1 == len(codes)
        if not last and times[row + 1] == times[row] and destinations[row + 1] == destination:
            continue  # These changes were made at one moment, so the state between them never held.
        now = _follow(table, destination, sets, ground, fate)
        _time(spells, destination, ground, fate, times[row])
        steps[row] = now - totals[destination]
        totals[destination] = now
    return steps

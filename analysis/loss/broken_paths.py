"""Which paths are broken, and why: follows every pair's next hops, in compiled code."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from analysis.arrays import Floats
from analysis.compiled import compiled
from analysis.record.events import Damage, Event
from analysis.record.forwarding import NO_ROUTE, Changes, Codes, Forwarding

CAUSES = ("through_failed", "no_route", "loop")
_THROUGH_FAILED, _NO_ROUTE, _LOOP = range(3)


class Curve(NamedTuple):
    """From `time[i]` until the next time, `broken[i, cause]` repairable paths are broken."""

    time: Floats
    broken: Floats

    def at(self, times: Floats) -> Floats:
        return self.broken[np.maximum(np.searchsorted(self.time, times, side="right") - 1, 0)]

    def area(self, end: float) -> Floats:
        """Path-seconds up to `end`, by cause."""
        widths: Floats = np.diff(np.minimum(np.append(self.time, end), end))
        return widths @ self.broken


class Reach:
    """The pairs that the map still connects. Only those count, as no routing can help the rest."""

    def __init__(self, damage: Damage) -> None:
        self.costs = damage.costs()
        self.component: Codes = connected_components(csr_array(self.costs))[1].astype(np.int32)
        sizes, size = np.bincount(self.component), len(self.costs)
        self.unrepairable_pairs = int(size * (size - 1) - sizes @ (sizes - 1))

    def connected(self) -> NDArray[np.bool_]:
        """Return a matrix that says which pairs are connected. Each router is to itself."""
        return np.equal.outer(self.component, self.component)

    def broken(self, forwarding: Forwarding) -> Floats:
        """Count broken paths by destination and cause. A multipath route may count in part."""
        return _count_all(forwarding.hops, forwarding.sets(), self.costs, self.component)

    def broken_by_pair(self, forwarding: Forwarding) -> Floats:
        """Return the share of each path that is broken, by destination and source."""
        sets, size = forwarding.sets(), len(self.costs)
        shares, fate = np.empty((size, size)), np.empty((size, len(CAUSES)))
        for destination, column in enumerate(forwarding.hops):
            _count(column, destination, sets, self.costs, self.component, fate)
            shares[destination] = fate.sum(axis=1)
        return shares


def broken_over_time(
    forwarding: Forwarding, changes: Changes, events: list[Event], damage: Damage
) -> Curve:
    """Replay route changes and events, both in order of time; `forwarding` ends up changed."""
    times, counts, sets = [], [], forwarding.sets()
    ends = [event.at for event in events[1:]] + [np.inf]
    start = 0
    for event, end in zip(events, ends, strict=True):
        damage.apply(event)
        reach = Reach(damage)
        stop = int(np.searchsorted(changes.time, end))
        part = Changes._make(column[start:stop] for column in changes)
        broken = reach.broken(forwarding)
        initial = broken.sum(axis=0, keepdims=True)
        steps = _replay(forwarding.hops, sets, reach.costs, reach.component, broken, *part[1:])
        times += [np.array([event.at]), np.maximum(part.time, event.at)]
        counts += [initial, initial + np.cumsum(steps, axis=0)]
        start = stop
    time, count = np.concatenate(times), np.concatenate(counts).round(9) + 0.0
    keep = np.append(time[1:] != time[:-1], True)
    keep[0] = True
    return Curve(time[keep], count[keep])


@compiled
def _count(
    column: Codes, destination: int, sets: Codes, costs: Codes, component: Codes, fate: Floats
) -> Floats:
    """Count the broken paths to one destination. Each router's fate follows from its next hops'."""
    size = len(column)
    state = np.zeros(size, np.int8)  # 0 unseen, 1 on the stack, 2 known
    taken = np.zeros(size, np.int32)
    stack = np.empty(size, np.int32)
    total = np.zeros(3)
    fate[:] = 0.0
    state[destination] = 2
    for source in range(size):
        if component[source] != component[destination]:
            continue
        depth = 0 if state[source] == 0 else -1
        stack[0] = source
        while depth >= 0:
            router = stack[depth]
            state[router] = 1
            code = column[router]
            width = sets[-2 - code, 0] if code < NO_ROUTE else 1
            if code == NO_ROUTE:
                fate[router, _NO_ROUTE] = 1.0
            else:
                hop = code if code >= 0 else sets[-2 - code, 1 + taken[router]]
                if costs[router, hop] == 0:
                    fate[router, _THROUGH_FAILED] += 1.0 / width
                elif state[hop] == 1:
                    fate[router, _LOOP] += 1.0 / width
                elif state[hop] == 2:
                    for cause in range(3):
                        fate[router, cause] += fate[hop, cause] / width
                else:
                    depth += 1
                    stack[depth] = hop
                    continue
            taken[router] += 1
            if taken[router] == width:
                state[router] = 2
                depth -= 1
        for cause in range(3):
            total[cause] += fate[source, cause]
    return total


@compiled
def _count_all(hops: Codes, sets: Codes, costs: Codes, component: Codes) -> Floats:
    broken, fate = np.empty((len(hops), 3)), np.empty((len(hops), 3))
    for destination in range(len(hops)):
        broken[destination] = _count(hops[destination], destination, sets, costs, component, fate)
    return broken


@compiled
def _replay(
    hops: Codes,
    sets: Codes,
    costs: Codes,
    component: Codes,
    broken: Floats,
    routers: Codes,
    destinations: Codes,
    codes: Codes,
) -> Floats:
    """What each change adds to the count; it can only touch paths to its own destination."""
    steps, fate = np.zeros((len(codes), 3)), np.empty((len(hops), 3))
    for row in range(len(codes)):
        destination = int(destinations[row])
        hops[destination, routers[row]] = codes[row]
        now = _count(hops[destination], destination, sets, costs, component, fate)
        steps[row] = now - broken[destination]
        broken[destination] = now
    return steps

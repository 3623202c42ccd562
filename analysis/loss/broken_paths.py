"""Which paths are broken and why, and what the links drop of the others, from moment to moment."""

import copy
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.arrays import Flags, Floats
from analysis.loss import fates
from analysis.loss.fates import DROPPED, UNTIMED, Ground, Spells
from analysis.network.demand import Demand
from analysis.network.forwarding import NO_ROUTE, Changes, Codes, Forwarding
from analysis.network.hops import Direction, cell
from analysis.network.splits import FAILED
from analysis.network.state import NetworkState

CAUSES = ("through_failed", "no_route", "loop")
_ROUNDING = 1e-10
_INSTANT = 1e-3


class Curve(NamedTuple):
    """What the pairs that the map still connects lose, from each `time` until the next."""

    time: Floats
    broken: Floats  # The broken paths, by cause.
    dropped: Floats  # What lossy links drop on unbroken paths, counted in paths.

    @classmethod
    def of_steps(cls, times: list[float], rates: list[float]) -> "Curve":
        """Make the curve of a loss that breaks no path."""
        return cls(np.array(times), np.zeros((len(times), len(CAUSES))), np.array(rates))

    def at(self, times: Floats) -> Floats:
        return self.broken[np.maximum(np.searchsorted(self.time, times, side="right") - 1, 0)]

    def repaired_at(self, horizon: float = np.inf) -> float | None:
        """Return from when on no path was broken until the horizon, or None if one still was."""
        time = self.time[self.time <= horizon]
        broken = np.flatnonzero(self.broken[: len(time)].sum(axis=1) > 0)
        if not len(broken):
            return 0.0
        return float(time[broken[-1] + 1]) if broken[-1] + 1 < len(time) else None

    def area(self, end: float) -> Floats:
        """Return the path-seconds of the broken paths up to `end`, by cause."""
        widths: Floats = np.diff(np.minimum(np.append(self.time, end), end))
        return widths @ self.broken

    def undelivered_between(self, edges: ArrayLike) -> Floats:
        """Return the path-seconds that do not arrive from each of these times until the next."""
        times = np.asarray(edges, np.float64)
        rate = self.broken.sum(axis=1) + self.dropped
        so_far = np.append(0.0, np.cumsum(np.diff(self.time) * rate[:-1]))
        step = np.maximum(np.searchsorted(self.time, times, side="right") - 1, 0)
        return np.diff(so_far[step] + (times - self.time[step]) * rate[step])

    def undelivered(self, start: float, end: float) -> float:
        return float(self.undelivered_between([start, end])[0])

    def mean_rate(self, start: float, end: float) -> float:
        """Return what is lost in a second of that span, or at its start if it is empty."""
        end = max(end, start + _INSTANT)
        return self.undelivered(start, end) / (end - start)


class Reach:
    """The pairs of routers that the map still connects. No routing can help the others.

    Each pair counts by its `demand`, or once, and its destination's prefixes share that equally. A
    router can reach the default route while it can reach a gateway. `ignored` marks the paths to
    further prefixes that do not count, by prefix and source.
    """

    def __init__(
        self, state: NetworkState, demand: Demand | None = None, ignored: Flags | bool = False
    ) -> None:
        self.costs = state.costs()
        self.passable = state.passable()
        self.drops = state.drops()
        split = state.split()
        self._parts = split.parts
        size = state.map.size
        self.unrepairable_pairs = size * (size - 1) - split.connected_pairs
        demand = demand or Demand.between_all(np.ones(size))
        self.gateways = np.array(demand.gateways, np.int32)
        self._served = split.reaching(demand.gateways)
        self.destinations = state.map.destinations
        sent = demand.sent * np.vstack([self.connected(), self._served])
        self.weights = self.destinations.spread(sent)
        self.weights[self.destinations.further] *= np.logical_not(ignored)

    def connected(self) -> NDArray[np.bool_]:
        """Return a matrix that says which pairs are connected. Each router is to itself."""
        parts = np.where(self._parts == FAILED, np.arange(len(self._parts)), self._parts)
        return np.equal.outer(parts, parts)

    def breaking(self, directions: list[Direction]) -> "Reach":
        """Return a copy in which every path over these directions of links is broken."""
        other = copy.copy(self)
        other.passable = _overwritten(self.passable, directions, False)
        return other

    def dropping(self, directions: list[Direction]) -> "Reach":
        """Return a copy in which these directions of links drop every packet."""
        other = copy.copy(self)
        other.drops = _overwritten(self.drops, directions, 1.0)
        return other

    def dropping_too(self, shares: Floats) -> "Reach":
        """Return a copy in which the links drop these shares of what they would have passed."""
        other = copy.copy(self)
        other.drops = self.drops + (1 - self.drops) * shares
        return other

    def broken(self, forwarding: Forwarding) -> Floats:
        """Count broken paths by destination and cause. A multipath route may count in part."""
        return fates.by_destination(*self._with(forwarding), UNTIMED, 0.0)[:, :DROPPED]

    def broken_by_pair(self, forwarding: Forwarding) -> Floats:
        """Return the share of each path that is broken, by destination and source."""
        return np.where(self.weights > 0, fates.by_pair(*self._with(forwarding), False), 0.0)

    def stale(self, forwarding: Forwarding) -> Flags:
        """Mark alike the routes that running routers hold to what the map has cut them off from."""
        reached = np.vstack([self.connected(), self._served])[self.destinations.owners]
        marks: Flags = (forwarding.table != NO_ROUTE) & ~reached & (self._parts != FAILED)
        return marks

    def lost_by_pair(self, forwarding: Forwarding) -> Floats:
        """Return the same with what the links drop."""
        return np.where(self.weights > 0, fates.by_pair(*self._with(forwarding), True), 0.0)

    def replay(
        self, forwarding: Forwarding, changes: Changes, start: float, spells: Spells
    ) -> Floats:
        """Apply the changes. Return the paths by fate, at the start and after each change."""
        state = *self._with(forwarding), spells
        totals = fates.by_destination(*state, float(start))
        initial = totals.sum(axis=0, keepdims=True)
        return np.cumsum(np.vstack([initial, fates.apply_changes(*state, totals, changes)]), axis=0)

    def _with(self, forwarding: Forwarding) -> tuple[Codes, Codes, Ground]:
        assert forwarding.table.shape == self.weights.shape  # Compiled code checks no index.
        owners = self.destinations.owners
        ground = Ground(self.passable, self.drops, self.weights, self.gateways, owners)
        return forwarding.table, forwarding.sets(), ground


def missing_prefixes(state: NetworkState, forwarding: Forwarding) -> Flags | bool:
    """Mark the paths to further prefixes that are broken, as `Reach` takes them to be ignored.

    Those that are broken before a failure count at rest. No repair is expected to bring them back.
    """
    destinations = forwarding.destinations
    if not destinations.has_further:
        return False
    return Reach(state).broken_by_pair(forwarding)[destinations.further] > 0


def _overwritten(matrix: NDArray[Any], directions: list[Direction], value: float) -> NDArray[Any]:
    if directions:
        matrix = matrix.copy()
        matrix[cell(*np.transpose(directions))] = value
    return matrix


def replay_stages(
    forwarding: Forwarding,
    changes: Changes,
    starts: list[float],
    stages: Iterable[Reach],
    spells: Spells = UNTIMED,
) -> Curve:
    """Replay route changes on a map that takes each of `stages` in turn, at these times.

    `forwarding` ends up changed, and `spells` filled in.
    """
    times = []
    counts = []
    first = 0
    for start, end, reach in zip(starts, [*starts[1:], np.inf], stages, strict=True):
        stop = int(np.searchsorted(changes.time, end))
        part = Changes._make(column[first:stop] for column in changes)
        part = part._replace(time=np.maximum(part.time, start))
        times += [np.array([start]), part.time]
        counts.append(reach.replay(forwarding, part, start, spells))
        first = stop
    time = np.concatenate(times)
    count = np.concatenate(counts)
    # Sums of differences leave rounding errors, which must not pass for broken paths.
    count[np.abs(count) <= _ROUNDING * count.max()] = 0.0
    keep = np.append(time[1:] != time[:-1], True)
    keep[0] = True
    return Curve(time[keep], count[keep, :DROPPED], count[keep, DROPPED])

"""What full links drop, from the recorded routes and the links' capacities.

Traffic is taken as a fluid. A link that is offered more than it can carry first fills its queue,
and then drops the excess, from every path alike. What it drops loads no link behind it.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.network.capacity import Capacities
from analysis.network.events import Event
from analysis.network.forwarding import Changes, Forwarding
from analysis.network.hops import Direction
from analysis.network.offered_load import offered_load
from analysis.network.state import NetworkState

_STEP = 0.02  # While routes change, the loads are computed so many seconds apart.
_MOST_STEPS = 500  # A long history gets longer steps.
_TOLERANCE = 1e-7
# Full links that feed each other in a circle make the solution swing, unless it takes half steps.
_WHOLE_STEPS = 10
_MOST_ROUNDS = 60


class Load(NamedTuple):
    """The links from `time` until the next load."""

    time: float
    dropped: float  # The share of all traffic that full links drop, once their queues are full.
    fullest: Direction
    utilisation: float  # What that is offered, over its capacity.


class Congestion(NamedTuple):
    loads: list[Load]
    drops: dict[float, Floats]  # From each of these times on, the shares by link and direction.


def summed_up(loads: list[Load], seconds: Floats) -> Load:
    """Give the mean of what loads of these lengths dropped, and the longest one's fullest link."""
    mean = np.average([load.dropped for load in loads], weights=seconds)
    return loads[int(seconds.argmax())]._replace(dropped=float(mean))


class _Links:
    """The links in one state of the network. Their arrays are by link and direction."""

    def __init__(self, state: NetworkState, capacities: Capacities) -> None:
        self._map = state.map
        self._sent = state.map.destinations.spread(capacities.offered.sent)
        self._total = capacities.offered.total
        self._reaching_queue = (state.passable() * (1 - state.drops()))[state.map.cells]
        self.capacity, self.queue = capacities.in_state(state)

    def offered(self, forwarding: Forwarding) -> Floats:
        carried = np.ones(self.capacity.shape)
        for attempt in range(_MOST_ROUNDS):
            passing = self._map.by_cell(self._reaching_queue * carried)
            put_on = offered_load(forwarding, self._sent, passing)[self._map.cells]
            offered: Floats = put_on * self._reaching_queue
            error = 1 - self.excess_share(offered) - carried
            if np.abs(error).max() <= _TOLERANCE:
                break
            carried += error if attempt < _WHOLE_STEPS else error / 2
        return offered

    def excess_share(self, offered: Floats) -> Floats:
        utilisation = offered / self.capacity
        return np.where(utilisation > 1 + _TOLERANCE, 1 - 1 / np.maximum(utilisation, 1), 0.0)

    def load(self, time: float, offered: Floats) -> Load:
        utilisation = offered / self.capacity
        link, side = divmod(int(utilisation.argmax()), 2)
        dropped = float((self.excess_share(offered) * offered).sum()) / self._total
        return Load(time, dropped, self._map.links[link].directions[side], float(utilisation.max()))


def congestion(
    state: NetworkState,
    events: Sequence[Event],
    forwarding: Forwarding,
    changes: Changes,
    capacities: Capacities,
) -> Congestion:
    """Follow the loads through a history. `state` and `forwarding` are those before it."""
    links = _Links(state, capacities)
    backlog = np.where(links.excess_share(links.offered(forwarding)) > 0, links.queue, 0.0)
    found = Congestion([], {})
    latest = np.zeros(backlog.shape)
    waiting = list(events)
    applied = 0
    for start, end in itertools.pairwise([*_moments(events, changes), np.inf]):
        while waiting and waiting[0].at <= start:
            state.apply(waiting.pop(0))
            links = _Links(state, capacities)
        due = int(np.searchsorted(changes.time, start, side="right"))
        forwarding.apply(Changes._make(column[applied:due] for column in changes))
        applied = due
        offered = links.offered(forwarding)
        found.loads.append(links.load(start, offered))
        for time, drops in _fill_queues(links, offered, backlog, start, end):
            if np.abs(drops - latest).max() > _TOLERANCE:
                found.drops[time] = latest = drops
    return found


def _moments(events: Sequence[Event], changes: Changes) -> list[float]:
    """List the times of the events, and that of the last route change in each step."""
    times = np.sort(changes.time.clip(0))
    step = _STEP
    while len(last := np.flatnonzero(np.diff(times // step, append=np.inf))) > _MOST_STEPS:
        step *= 2
    return sorted({*(event.at for event in events), *times[last].tolist()})


def _fill_queues(
    links: _Links, offered: Floats, backlog: Floats, start: float, end: float
) -> Iterator[tuple[float, Floats]]:
    """Yield what is dropped at the start, and whenever a queue runs over. Update `backlog`."""
    shares = links.excess_share(offered)
    growth = offered - links.capacity
    room = np.maximum(links.queue - backlog, 0.0)
    full_at = np.where(shares > 0, start + room / np.where(shares > 0, growth, 1.0), np.inf)
    for time in np.union1d([start], full_at[full_at < end]).tolist():
        yield time, np.where(full_at <= time, shares, 0.0)
    if end < np.inf:
        backlog[:] = np.clip(backlog + growth * (end - start), 0.0, links.queue)

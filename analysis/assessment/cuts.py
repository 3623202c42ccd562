"""What failures cut off: by the links that are left, and beyond that by the protocol's rules.

With areas, or routers that carry no transit, two routers can be connected and still have no route.
"""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.assessment.parts import Inventory
from analysis.assessment.states import NONE, States, listed_states, no_failure, sampled_states
from analysis.assessment.tally import Tally, TrafficShares
from analysis.network.demand import Demand
from analysis.network.paths.layers import UNREACHED
from analysis.network.paths.loads import Load, Loads
from analysis.network.paths.routes import keys_to, working
from analysis.network.splits import FAILED, Split

ROUNDING = 1e-9
# Routing a state takes far longer than connecting it, so fewer are tried.
_MOST_LISTED = 3000
_SAMPLED = 1000
_NORMAL_95 = 1.96


class Cut(NamedTuple):
    routers: list[int]  # They work, but reach no gateway or are outside the largest part.
    pairs: int


class Unrouted(NamedTuple):
    """The expected share of the traffic that has a path, and no route."""

    share: float
    error: float
    by_router: Floats
    by_link: dict[tuple[int, int], float]  # The part that is lost while only this link is down.


class Cuts:
    def __init__(self, inventory: Inventory, demand: Demand, loads: Loads) -> None:
        self._inventory = inventory
        self._demand = demand
        self._loads = loads
        self._traffic = TrafficShares.of(demand)
        self._tally = Tally(inventory, self._traffic)
        self._layers = inventory.layers
        self._intact = self._tally.split_by(())
        self._reach_at_rest = None if self._layers.is_plain else self._reach(())
        self.at_rest = self._stranded(self._intact, self._reach_at_rest)
        self.share_at_rest = float(self._shares(no_failure(np.zeros(0)))[0])

    def shares(self, failures: list[tuple[int, ...]]) -> Floats:
        """Return what each list of parts cuts off between routers that work, beyond the rest."""
        return self._shares(States.of(failures)) - self.share_at_rest

    def splits(self, parts: tuple[int, ...]) -> bool:
        return self._parted(self._tally.split_by(parts)) > 0

    def of(self, parts: tuple[int, ...]) -> Cut:
        split = self._tally.split_by(parts)
        reach = None
        pairs = self._parted(split)
        if self._reach_at_rest is not None:
            reach = self._reach(parts)
            works = split.parts != FAILED
            pairs = int((self._reach_at_rest & ~reach)[np.ix_(works, works)].sum())
        return Cut(sorted({*self._stranded(split, reach)} - {*self.at_rest}), pairs)

    def unrouted(self) -> Unrouted:
        inventory = self._inventory
        size = len(inventory.topology.nodes)
        if self._layers.is_plain:
            return Unrouted(0.0, 0.0, np.zeros(size), {})
        down = np.array([part.down for part in inventory.parts])
        listed = listed_states(down, _MOST_LISTED)
        sample = sampled_states(down, len(listed) + 1, _SAMPLED, np.random.default_rng(0))
        connected = Tally(inventory, self._traffic)
        by_router = np.zeros(size)
        by_link = {}
        share = 0.0
        for states in (no_failure(down), *listed, sample):
            beyond = -connected.add(states).total
            for number, load in enumerate(self._routed(states)):
                beyond[number] += load.lost
                by_router += states.chances[number] * load.unrouted[:size]
            share += float(states.chances @ beyond)
            if listed and states is listed[0]:
                by_link = self._by_link(states, beyond)
        error = (
            _NORMAL_95 * sample.chances.sum() * beyond.std() / _SAMPLED**0.5 if len(beyond) else 0
        )
        return Unrouted(
            max(share, 0.0), float(error), by_router - connected.lost_by_router(), by_link
        )

    def _by_link(self, singles: States, beyond: Floats) -> dict[tuple[int, int], float]:
        inventory = self._inventory
        parts = (inventory.parts[number] for number in singles.failed[:, 0])
        losses = singles.chances * beyond
        at_rest = self._loads.at_rest.lost / self._demand.total
        return {
            inventory.strands[part.strands[0]]: float(lost - chance * at_rest)
            for part, lost, chance in zip(parts, losses, singles.chances, strict=True)
            if part.kind == "link" and lost > chance * (at_rest + ROUNDING)
        }

    def _routed(self, states: States) -> list[Load]:
        """Return what each state leaves without a route, as shares of all traffic."""
        rows = ([part for part in row if part != NONE] for row in states.failed.tolist())
        loads = self._loads.after([self._inventory.cables_down(row) for row in rows])
        return [Load(np.empty(0), load.unrouted / self._demand.total) for load in loads]

    def _shares(self, states: States) -> Floats:
        losses = self._tally.add(states._replace(chances=0 * states.chances))
        if self._layers.is_plain:
            return losses.cut_off
        return losses.cut_off - losses.total + [load.lost for load in self._routed(states)]

    def _parted(self, split: Split) -> int:
        """Count the ordered pairs of working routers that were connected, and no longer are."""
        before = Split(np.where(split.parts == FAILED, FAILED, self._intact.parts))
        return before.connected_pairs - split.connected_pairs

    def _reach(self, parts: tuple[int, ...]) -> Flags:
        """Mark by destination and source where there is a route."""
        size = len(self._inventory.topology.nodes)
        works = working(self._layers, self._inventory.cables_down(parts))
        return keys_to(self._layers, range(size), works)[:, :size] < UNREACHED

    def _stranded(self, split: Split, reach: Flags | None) -> list[int]:
        gateways = self._demand.gateways
        is_served = split.reaching(gateways or [split.largest()])
        if reach is not None and gateways:
            is_served = np.logical_or.reduce(reach[list(gateways)])
        elif reach is not None:
            # A router between two halves may reach both, so start from one that is typical.
            rows, first, counts = np.unique(
                reach & reach.T, axis=0, return_index=True, return_counts=True
            )
            is_served = rows[np.lexsort((first, -counts))[0]]
        stranded = np.flatnonzero((split.parts != FAILED) & ~is_served).tolist()
        return [router for router in stranded if router not in self._inventory.absent]

"""What each state of a network loses, and what one more link would save in it.

When something fails, most routers stay connected in one main part of the map. The others, failed or
merely cut off, are called *strays*. They are few, so the sums here run over them alone.
"""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Flags, Floats, Indices
from analysis.assessment.parts import Inventory
from analysis.assessment.states import NONE, States
from analysis.compiled import compiled
from analysis.network.demand import Demand
from analysis.network.destinations import DEFAULT
from analysis.network.splits import FAILED, Split, connected_parts


class Wiring(NamedTuple):
    """An inventory as arrays. Routers are numbered first, and the strands after them."""

    ends: Indices  # The two routers of each strand.
    starts: Indices  # Part p takes down `victims[starts[p] : starts[p + 1]]`.
    victims: Indices

    @classmethod
    def of(cls, inventory: Inventory) -> "Wiring":
        size = len(inventory.topology.nodes)
        victims = [[*p.routers, *(size + each for each in p.strands)] for p in inventory.parts]
        return cls(
            np.array(inventory.strands, np.int32),
            np.cumsum([0, *map(len, victims)]).astype(np.int32),
            np.concatenate(victims).astype(np.int32),
        )


class TrafficShares(NamedTuple):
    """A demand, as shares of all traffic."""

    between: Floats  # The traffic between each two routers, both ways together.
    with_others: Floats  # Each router's traffic with all others.
    to_gateways: Floats
    is_gateway: Flags

    @classmethod
    def of(cls, demand: Demand) -> "TrafficShares":
        sent = demand.sent / demand.total
        between = np.ascontiguousarray(sent[:DEFAULT] + sent[:DEFAULT].T)
        is_gateway = np.isin(np.arange(len(between)), demand.gateways)
        return cls(between, between.sum(axis=1), sent[DEFAULT].copy(), is_gateway)


class Losses(NamedTuple):
    """What states lose. Each array has a value for each state."""

    total: Floats
    cut_off: Floats  # The part of the total whose source and destination both work.
    strays: Floats  # The number of routers outside the main part.


class Sums(NamedTuple):
    """Sums over states, each weighted by its chance, from which `Tally` gets its answers."""

    # The chance that each router is a stray.
    as_stray: Floats
    # What a router loses besides its traffic with strays, such as that with the main part when it
    # is a stray itself.
    own_loss: Floats
    # What a link from each router to the main part would save.
    joining_main: Floats
    # What a link between two strays saves beyond the sum of their `joining_main`.
    correction: Floats
    # What a gateway at each router would save.
    as_gateway: Floats


class Tally:
    """Adds up states, and gives the expected loss of each router and the gain of each new link."""

    def __init__(self, inventory: Inventory, traffic: TrafficShares) -> None:
        self._wiring = Wiring.of(inventory)
        self._traffic = traffic
        size = len(traffic.between)
        as_stray, own_loss, joining_main, as_gateway = np.zeros((4, size))
        self._sums = Sums(as_stray, own_loss, joining_main, np.zeros((size, size)), as_gateway)

    def add(self, states: States) -> Losses:
        """Count these states by their chances, and return what each of them loses."""
        return Losses(*_add_states(self._wiring, self._traffic, *states, self._sums))

    def split_by(self, failed: tuple[int, ...]) -> Split:
        """Find the parts into which the map falls while these parts of the inventory are down."""
        return Split(_connect(self._wiring, len(self._traffic.between), np.array(failed, np.int32)))

    def lost_by_router(self) -> Floats:
        """Return each router's expected loss, as a share of all traffic."""
        lost: Floats = self._traffic.between @ self._sums.as_stray + self._sums.own_loss
        return lost

    def gains(self) -> Floats:
        """Return what a link that never fails would save, for each pair of routers."""
        ends = self._sums.joining_main
        gains: Floats = self._sums.correction + ends[:, None] + ends[None, :]
        return gains

    def gains_of_gateways(self) -> Floats:
        """Return what a way out that never fails would save, at each router."""
        return self._sums.as_gateway


@compiled
def _connect(wiring: Wiring, size: int, failed: Indices) -> Indices:
    works = np.ones(size + len(wiring.ends), np.bool_)
    for part in failed:
        if part != NONE:
            for place in range(wiring.starts[part], wiring.starts[part + 1]):
                works[wiring.victims[place]] = False
    return connected_parts(wiring.ends, works[size:], works[:size])


@compiled
def _add_states(
    wiring: Wiring, traffic: TrafficShares, failed: Indices, chances: Floats, sums: Sums
) -> tuple[Floats, Floats, Floats]:
    size = len(traffic.between)
    total = np.zeros(len(failed))
    cut_off = np.zeros(len(failed))
    counts = np.zeros(len(failed))
    members = np.zeros(size, np.int32)
    place = np.zeros(size, np.int32)
    strays = np.zeros(size, np.int32)
    parts = np.zeros(size, np.int32)
    for state in range(len(failed)):
        root = _connect(wiring, size, failed[state])
        main = 0
        members[:] = 0
        for router in range(size):
            if root[router] != FAILED:
                members[root[router]] += 1
                main = root[router] if members[root[router]] > members[main] else main
        # Number the parts anew. The main part is 0, and failed routers get the number after the
        # last part.
        count = 0
        found = 1
        for router in range(size):
            if root[router] == router:
                place[router] = 0 if router == main else found
                found += router != main
        for router in range(size):
            parts[router] = found if root[router] == FAILED else place[root[router]]
            if parts[router]:
                strays[count] = router
                count += 1
        if count:
            lost = _add_state(traffic, strays[:count], parts, found, chances[state], sums)
            total[state] = lost[0]
            cut_off[state] = lost[1]
            counts[state] = count
    return total, cut_off, counts


@compiled
def _add_state(
    traffic: TrafficShares, strays: Indices, parts: Indices, dead: int, chance: float, sums: Sums
) -> tuple[float, float]:
    apart = np.zeros((dead + 1, dead + 1))  # The traffic between each two parts.
    for a in strays:
        with_strays = with_own = 0.0
        for b in strays:
            apart[parts[a], parts[b]] += traffic.between[a, b]
            with_strays += traffic.between[a, b]
            with_own += traffic.between[a, b] if parts[a] == parts[b] != dead else 0.0
        apart[parts[a], 0] += traffic.with_others[a] - with_strays
        apart[0, parts[a]] += traffic.with_others[a] - with_strays
        sums.as_stray[a] += chance
        sums.own_loss[a] += chance * (traffic.with_others[a] - with_strays - with_own)
    is_served = np.zeros(dead + 1, np.bool_)
    stranded = np.zeros(dead + 1)
    if traffic.is_gateway.any():
        for router in range(len(parts)):
            is_served[parts[router]] |= traffic.is_gateway[router] and parts[router] != dead
        for router in range(len(parts)):
            lost = 0.0 if is_served[parts[router]] else traffic.to_gateways[router]
            stranded[parts[router]] += lost
            sums.own_loss[router] += chance * lost
        for router in range(len(parts)):
            sums.as_gateway[router] += chance * stranded[parts[router]] * (parts[router] != dead)
    cut_off = 0.0
    of_dead = stranded[dead] + apart[dead, dead] / 2
    saved = np.zeros((dead + 1, dead + 1))  # What a link between each two parts saves.
    for a in range(dead):
        cut_off = cut_off + stranded[a]
        of_dead = of_dead + apart[a, dead]
        for b in range(a):
            cut_off += apart[a, b]
            reached = stranded[a] * is_served[b] + stranded[b] * is_served[a]
            saved[a, b] = saved[b, a] = apart[a, b] + reached
    for a in strays if chance and cut_off else strays[:0]:
        alone = saved[parts[a], 0]
        sums.joining_main[a] += chance * alone
        for b in strays:
            sums.correction[a, b] += chance * (
                saved[parts[a], parts[b]] - alone - saved[parts[b], 0]
            )
    return cut_off + of_dead, cut_off

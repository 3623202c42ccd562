"""The links of a run with their conditions: as they are at first, and as failures change them."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from analysis.arrays import Table
from analysis.network.conditions import FULL_PACKET, SMALL_PACKET, Conditions
from analysis.network.events import Event, Failure
from analysis.network.faults import CHANGE
from analysis.network.forwarding import Forwarding
from analysis.network.hops import Direction, reverse
from analysis.network.link_settings import ConditionSettings, LinkSettings
from analysis.network.run_map import RunMap
from analysis.network.state import NetworkState
from analysis.network.targets import Targets
from topologies import InputError
from topologies.capacities import stated_capacities
from topologies.geography import is_on_earth, metres_between
from topologies.link_marks import RADIO

# The speed of a signal, in metres a second.
_IN_AIR = 3e8
_IN_FIBRE = 2e8
_RADIO = Conditions(retries=6)  # IEEE 802.11 makes seven attempts.


@dataclass(frozen=True)
class LinkPlan:
    """The back ends make the links as it says, and the analysis counts what they then lose.

    Attributes:
        conditions: Those of each direction at first.
        ever: Those too, with all that the failures make of them.
    """

    map: RunMap
    conditions: dict[Direction, Conditions]
    ever: dict[Direction, set[Conditions]]

    @classmethod
    def of(
        cls, run_map: RunMap, conditions: dict[Direction, Conditions], failures: list[Failure]
    ) -> "LinkPlan":
        ever = {direction: {each} for direction, each in conditions.items()}
        for event in (event for failure in failures for event in failure.events):
            for router, hop, key, value in event.alterations:
                change: dict[str, Any] = {key: value}
                ever[router, hop].add(conditions[router, hop]._replace(**change))
        return cls(run_map, conditions, ever)

    @cached_property
    def all_conditions(self) -> set[Conditions]:
        """Those that any direction has at any time."""
        return {each for states in self.ever.values() for each in states}

    @cached_property
    def has_outages(self) -> bool:
        return any(each.outage_every for each in self.conditions.values())

    @cached_property
    def are_unreliable(self) -> bool:
        """Whether packets go missing at rest, so that routes may never be still."""
        return any(each.is_unreliable for each in self.conditions.values())

    @cached_property
    def have_capacities(self) -> bool:
        return any(each.capacity for each in self.conditions.values())

    @property
    def are_selective(self) -> bool:
        """Whether a link ever loses packets by their size or by their kind of address."""
        return any(c.mtu or c.unicast_loss or c.multicast_loss for c in self.all_conditions)

    def test_packet(self, stated: int | None) -> int:
        """Return the octets of a test packet. It is small unless its size is given, or matters."""
        is_narrow = any(each.mtu for each in self.all_conditions)
        return stated or (FULL_PACKET if is_narrow or self.have_capacities else SMALL_PACKET)

    def state(self, after: Iterable[Event] = ()) -> NetworkState:
        """Make the state that the network has at first, or after these events."""
        return NetworkState(self.map, self.conditions).after(after)

    def routes_in(self, table: Table) -> Forwarding:
        """Read a snapshot of all routes, with those to further prefixes."""
        return Forwarding.from_snapshot(self.map.size, table, self.map.prefixes)

    def are_spoilt_by(self, failure: Failure) -> bool:
        """Whether a failure changes a link so that it loses packets, and never undoes that."""
        if not any(event.alterations for event in failure.events):
            return False
        state = self.state(after=failure.events)
        changed = map(state.conditions, state.places_with(CHANGE))
        return any(each.is_lossy for each in changed)


def link_conditions(settings: LinkSettings, run_map: RunMap) -> dict[Direction, Conditions]:
    """Apply a scenario's table `links` to a map."""
    reader = MapReader(run_map)
    targets = Targets(run_map)
    everywhere = settings.stated
    stated = {way: everywhere for link in run_map.links for way in link.directions}
    for named in settings.named:
        ways = named_directions(targets, named.links)
        for direction in ways if named.one_way else [*ways, *map(reverse, ways)]:
            stated[direction] = stated[direction] | named.stated
    conditions = {}
    for direction, values in stated.items():
        _check_outages(values)
        is_radio = run_map.link_at(direction).medium == RADIO
        usual = _RADIO if is_radio else Conditions()
        values = values if is_radio else values | {"retries": 0}
        conditions[direction] = usual._replace(**reader.numbers(direction, values))
    _check_use([settings, *settings.named], run_map.media)
    return conditions


def named_directions(targets: Targets, pairs: Sequence[tuple[str, str]]) -> list[Direction]:
    """Find the ways from the first router of each pair to the second, for `links.named`."""
    try:
        return [way for pair in pairs for way in targets.directions(*pair, ever=True)]
    except InputError as error:
        raise InputError(f"links.named: {error}") from None


def _check_outages(values: dict[str, Any]) -> None:
    every = values.get("outage_every")
    seconds = values.get("outage_seconds")
    if every and not seconds:
        raise InputError("links.outage_seconds must say how long each outage lasts")
    if not every and (seconds or "outage" in values):
        raise InputError("links.outage_every must say how often an outage comes")
    if every and seconds >= every:
        raise InputError("links.outage_seconds must be less than links.outage_every")


def _check_use(tables: Sequence[ConditionSettings], media: Sequence[str]) -> None:
    if any(each.retries is not None for each in tables) and RADIO not in media:
        raise InputError("links.retries: only radios retry, and there is none; see links.medium")
    waits = any(each.rate or each.capacity or each.outage == "hold" for each in tables)
    if any(each.queue for each in tables) and not waits:
        raise InputError('links.queue: packets wait only for a rate, or with outage = "hold"')


class MapReader:
    """Turns the settings that refer to the map into numbers."""

    def __init__(self, run_map: RunMap) -> None:
        self._map = run_map
        self._topology = run_map.topology.ever

    def numbers(self, direction: Direction, values: dict[str, Any]) -> dict[str, Any]:
        numbers = dict(values)
        link = self._map.link_at(direction)
        if values.get("loss") == "etx":
            # With this loss each way, a link's expected transmission count equals its cost.
            numbers["loss"] = 1 - 1 / math.sqrt(max(link.strand.mean_cost, 1))
        elif values.get("loss") == "map":
            if not self._has_qualities:
                raise InputError(
                    f'links.loss: {self._topology.name} states no link qualities; "etx" reads '
                    "them from its costs"
                )
            quality = link.strand.qualities[direction[0] == link.b]
            numbers["loss"] = 0.0 if quality is None else 1 - quality
        if values.get("delay") == "distance":
            speed = _IN_AIR if link.medium == RADIO else _IN_FIBRE
            numbers["delay"] = self._lengths[self._topology.adjacency[link.a][link.b]] / speed
        if values.get("capacity") == "map":
            by_lane = self._capacities[self._topology.adjacency[link.a][link.b]]
            numbers["capacity"] = by_lane[link.lane]
        return numbers

    @cached_property
    def _capacities(self) -> list[list[float]]:
        try:
            return stated_capacities(self._topology)
        except InputError as error:
            raise InputError(f"links.capacity: {error}") from None

    @cached_property
    def _has_qualities(self) -> bool:
        return any(link.strand.qualities != (None, None) for link in self._map.links)

    @cached_property
    def _lengths(self) -> list[float]:
        """Each link's length in metres; the median, where an end has no coordinates."""
        topology = self._topology
        places = [topology.positions.get(node) for node in topology.nodes]
        ends = [(places[a], places[b]) for a, b, _ in topology.links]
        lengths = [metres_between(a, b) if a and b else None for a, b in ends]
        known = [length for length in lengths if length is not None]
        if not (known and all(map(is_on_earth, topology.positions.values()))):
            raise InputError(
                f"links.delay: {topology.name} lacks the longitudes and latitudes for distances"
            )
        return [statistics.median(known) if each is None else each for each in lengths]

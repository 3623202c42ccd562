"""How bad each direction of each link is: its loss, delay, rate and outages."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.record.events import Damage, Direction, Failure
from topologies import InputError, Topology
from topologies.geography import is_on_earth, metres_between
from topologies.link_marks import RADIO

ETHERNET_HEADER = 14  # octets
SMALL_PACKET = 56  # A test packet needs its headers and its number.
FULL_PACKET = 1500
FULL_FRAME = ETHERNET_HEADER + FULL_PACKET
# The speed of a signal, in metres a second.
_IN_AIR = 3e8
_IN_FIBRE = 2e8


class Conditions(NamedTuple):
    """One direction of a link. Without a delay or a jitter, it has those of its back end."""

    loss: float = 0.0
    delay: float | None = None
    jitter: float | None = None
    rate: float | None = None  # bits a second
    queue: int = 100  # packets that may wait, for the rate or for the end of an outage
    retries: int = 0
    outage_every: float | None = None
    outage_seconds: float | None = None
    outage: str = "drop"
    unicast_loss: float = 0.0  # these two come on top of `loss`, and no retry helps
    multicast_loss: float = 0.0
    mtu: int | None = None  # larger packets are lost, though the interfaces still say 1,500
    packet_size: int = FULL_PACKET  # of the data

    @property
    def lost_unicasts(self) -> float:
        """The chance that every attempt is lost."""
        return _either(self.loss ** (1 + self.retries), self.unicast_loss)

    @property
    def lost_multicasts(self) -> float:
        """A multicast is sent only once."""
        return _either(self.loss, self.multicast_loss)

    @property
    def lost_data(self) -> float:
        return 1.0 if self.mtu and self.packet_size > self.mtu else self.lost_unicasts

    @property
    def is_lossy(self) -> bool:
        return bool(self.loss or self.unicast_loss or self.multicast_loss or self.mtu)

    @property
    def is_unreliable(self) -> bool:
        return self.is_lossy or bool(self.outage_every)

    @property
    def mean_loss(self) -> float:
        """The share of data packets that it loses in the long run, with its outages."""
        if not (self.outage_every and self.outage_seconds and self.outage == "drop"):
            return self.lost_data
        return 1 - (1 - self.outage_seconds / self.outage_every) * (1 - self.lost_data)

    @property
    def is_delayed(self) -> bool:
        return bool(self.delay or self.jitter)

    @property
    def is_queued(self) -> bool:
        return bool(self.rate) or self.outage == "hold"

    @property
    def is_perfect(self) -> bool:
        return not (self.is_unreliable or self.is_delayed or self.rate)

    @property
    def burst(self) -> float:
        """The octets that an idle link lets through at once, whatever its rate."""
        return max(FULL_FRAME + 6, (self.rate or 0) / 8000)

    def slowed(self, slowdown: float) -> "Conditions":
        """Give its delay and rate in real time, for a network that runs so many times slower."""
        return self._replace(
            delay=self.delay and self.delay * slowdown,
            jitter=self.jitter and self.jitter * slowdown,
            rate=self.rate and self.rate / slowdown,
        )


def _either(one: float, other: float) -> float:
    return 1 - (1 - one) * (1 - other) if other else one


_RADIO = Conditions(retries=6)  # IEEE 802.11 makes seven attempts


@dataclass(frozen=True)
class LinkPlan:
    """The back ends make the links as it says, and the analysis counts what they then lose."""

    media: list[str]  # by link
    conditions: dict[Direction, Conditions]  # at first
    ever: dict[Direction, set[Conditions]]  # those, and what the failures make of them

    @classmethod
    def of(
        cls, media: list[str], conditions: dict[Direction, Conditions], failures: list[Failure]
    ) -> "LinkPlan":
        ever = {direction: {each} for direction, each in conditions.items()}
        for event in (event for failure in failures for event in failure.events):
            for router, neighbour, key, value in event.alterations:
                change: dict[str, Any] = {key: value}
                ever[router, neighbour].add(conditions[router, neighbour]._replace(**change))
        return cls(media, conditions, ever)

    @cached_property
    def has_outages(self) -> bool:
        return any(each.outage_every for each in self.conditions.values())

    @cached_property
    def are_unreliable(self) -> bool:
        """Whether packets go missing at rest, so that routes may never be still."""
        return any(each.is_unreliable for each in self.conditions.values())

    @cached_property
    def are_selective(self) -> bool:
        """Whether a link ever loses packets by their size or by their kind of address."""
        states = (state for each in self.ever.values() for state in each)
        return any(each.mtu or each.unicast_loss or each.multicast_loss for each in states)

    def test_packet(self, stated: int | None) -> int:
        """Return the octets of a test packet. It is small unless its size is given, or matters."""
        is_narrow = any(state.mtu for each in self.ever.values() for state in each)
        return stated or (FULL_PACKET if is_narrow else SMALL_PACKET)

    def are_unreliable_after(self, failure: Failure, topology: Topology) -> bool:
        """Whether packets still go missing when all of a failure's events have happened."""
        damage = Damage.after(failure.events, topology)
        return self.are_unreliable or any(self.now(way, damage).is_lossy for way in damage.altered)

    def drops(self, damage: Damage) -> Floats:
        """Return the chance that a data packet is lost from each router to each neighbour."""
        drops = np.zeros((len(damage.topology.nodes),) * 2)
        for direction in self.conditions if self.are_unreliable else damage.altered:
            drops[direction] = self.now(direction, damage).lost_data
        return drops

    def now(self, direction: Direction, damage: Damage) -> Conditions:
        altered = damage.altered.get(direction)
        first = self.conditions[direction]
        return first._replace(**altered) if altered else first


def link_conditions(
    settings: Mapping[str, Any], topology: Topology, media: Sequence[str]
) -> dict[Direction, Conditions]:
    """Apply a scenario's table `links`, in the form that a manifest stores, to a map."""
    ever = topology.ever
    reader = MapReader(topology, media)
    stated = {way: stated_in(settings) for a, b, _ in ever.links for way in ((a, b), (b, a))}
    for named in settings.get("named", ()):
        for direction in named_directions(topology, named["links"], one_way=named["one_way"]):
            stated[direction] |= stated_in(named)
    conditions = {}
    for (a, b), values in stated.items():
        _check_outages(values)
        is_radio = media[ever.adjacency[a][b]] == RADIO
        usual = _RADIO if is_radio else Conditions()
        values = values if is_radio else values | {"retries": 0}
        conditions[a, b] = usual._replace(**reader.numbers((a, b), values))
    _check_use([settings, *settings.get("named", ())], media)
    return conditions


def stated_in(table: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the conditions that a table of a scenario gives."""
    return {key: table[key] for key in Conditions._fields if table.get(key) is not None}


def find_direction(topology: Topology, first: str, second: str) -> Direction:
    a, b = (topology.find(name.strip()) for name in (first, second))
    if b not in topology.adjacency[a]:
        raise InputError(f"{topology.name} has no link between {first!r} and {second!r}")
    return a, b


def named_directions(
    topology: Topology, pairs: Sequence[tuple[str, str]], *, one_way: bool = False
) -> Iterator[Direction]:
    for pair in pairs:
        try:
            a, b = find_direction(topology.ever, *pair)
        except InputError as error:
            raise InputError(f"links.named: {error}") from None
        yield from [(a, b)] if one_way else [(a, b), (b, a)]


def _check_outages(values: dict[str, Any]) -> None:
    every = values.get("outage_every")
    seconds = values.get("outage_seconds")
    if every and not seconds:
        raise InputError("links.outage_seconds must say how long each outage lasts")
    if not every and (seconds or "outage" in values):
        raise InputError("links.outage_every must say how often an outage comes")
    if every and seconds >= every:
        raise InputError("links.outage_seconds must be less than links.outage_every")


def _check_use(tables: Sequence[Mapping[str, Any]], media: Sequence[str]) -> None:
    if any(each.get("retries") is not None for each in tables) and RADIO not in media:
        raise InputError("links.retries: only radios retry, and there is none; see links.medium")
    waits = any(each.get("rate") or each.get("outage") == "hold" for each in tables)
    if any(each.get("queue") for each in tables) and not waits:
        raise InputError('links.queue: packets wait only for a rate, or with outage = "hold"')


class MapReader:
    """Turns the settings that refer to the map into numbers."""

    def __init__(self, topology: Topology, media: Sequence[str]) -> None:
        self._topology = topology.ever
        self._media = media

    def numbers(self, direction: Direction, values: dict[str, Any]) -> dict[str, Any]:
        a, b = direction
        numbers = dict(values)
        link = self._topology.adjacency[a][b]
        nodes = self._topology.nodes
        if values.get("loss") == "etx":  # the loss, each way, that makes the cost a link's ETX
            numbers["loss"] = 1 - 1 / math.sqrt(max(self._topology.links[link].cost, 1))
        elif values.get("loss") == "map":
            if not self._topology.qualities:
                raise InputError(
                    f'links.loss: {self._topology.name} states no link qualities; "etx" reads '
                    "them from its costs"
                )
            numbers["loss"] = 1 - self._topology.qualities.get((nodes[a], nodes[b]), 1.0)
        if values.get("delay") == "distance":
            speed = _IN_AIR if self._media[link] == RADIO else _IN_FIBRE
            numbers["delay"] = self._lengths[link] / speed
        return numbers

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

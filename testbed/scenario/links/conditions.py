"""How bad each direction of each link is: its loss, delay, rate and outages."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from analysis.record.events import Damage, Direction, Failure
from testbed.scenario.links.media import named_directions
from testbed.scenario.links.settings import LinkSettings
from topologies import InputError, Topology
from topologies.geography import is_on_earth, metres_between
from topologies.link_marks import RADIO

FULL_FRAME = 1514  # octets
_IN_AIR, _IN_FIBRE = 3e8, 2e8  # metres a second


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

    @property
    def unicast_loss(self) -> float:
        """The chance that every attempt is lost. A multicast is sent only once."""
        return self.loss ** (1 + self.retries)

    @property
    def is_delayed(self) -> bool:
        return bool(self.delay or self.jitter)

    @property
    def is_queued(self) -> bool:
        return bool(self.rate) or self.outage == "hold"

    @property
    def is_perfect(self) -> bool:
        return not (self.loss or self.is_delayed or self.rate or self.outage_every)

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


_RADIO = Conditions(retries=6)  # IEEE 802.11 makes seven attempts


@dataclass(frozen=True)
class LinkPlan:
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
        return self.has_outages or any(each.loss for each in self.conditions.values())

    def now(self, direction: Direction, damage: Damage) -> Conditions:
        altered = damage.altered.get(direction)
        first = self.conditions[direction]
        return first._replace(**altered) if altered else first


def link_conditions(
    settings: LinkSettings, topology: Topology, media: Sequence[str]
) -> dict[Direction, Conditions]:
    ever, reader = topology.ever, MapReader(topology, media)
    stated = {way: settings.stated for a, b, _ in ever.links for way in ((a, b), (b, a))}
    for named in settings.named:
        for direction in named_directions(topology, named):
            stated[direction] |= named.stated
    conditions = {}
    for (a, b), values in stated.items():
        _check_outages(values)
        is_radio = media[ever.adjacency[a][b]] == RADIO
        usual = _RADIO if is_radio else Conditions()
        values = values if is_radio else values | {"retries": 0}
        conditions[a, b] = usual._replace(**reader.numbers((a, b), values))
    _check_use(settings, media)
    return conditions


def _check_outages(values: dict[str, Any]) -> None:
    every, seconds = values.get("outage_every"), values.get("outage_seconds")
    if every and not seconds:
        raise InputError("links.outage_seconds must say how long each outage lasts")
    if not every and (seconds or "outage" in values):
        raise InputError("links.outage_every must say how often an outage comes")
    if every and seconds >= every:
        raise InputError("links.outage_seconds must be less than links.outage_every")


def _check_use(settings: LinkSettings, media: Sequence[str]) -> None:
    given = [settings, *settings.named]
    if any(each.retries is not None for each in given) and RADIO not in media:
        raise InputError("links.retries: only radios retry, and there is none; see links.medium")
    if any(each.queue for each in given) and not any(e.rate or e.outage == "hold" for e in given):
        raise InputError('links.queue: packets wait only for a rate, or with outage = "hold"')


class MapReader:
    """Turns the settings that refer to the map into numbers."""

    def __init__(self, topology: Topology, media: Sequence[str]) -> None:
        self._topology, self._media = topology.ever, media

    def numbers(self, direction: Direction, values: dict[str, Any]) -> dict[str, Any]:
        (a, b), numbers = direction, dict(values)
        link, nodes = self._topology.adjacency[a][b], self._topology.nodes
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

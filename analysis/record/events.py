"""Failures as timelines of events, and the state of the network that they lead to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from topologies import Topology

# silence: carrier stays, nothing passes. carrier: the links go down. stop: SIGTERM to the daemon.
# crash: silence, and the daemon is killed. change: links get other settings. restore: undo any of
# these. add and remove: links come and go, unseen but for their packets.
Action = Literal["silence", "carrier", "stop", "crash", "change", "restore", "add", "remove"]
Direction = tuple[int, int]  # of a link: the router that sends, and the one that receives


class Alteration(NamedTuple):
    """A new value for one setting of one direction of a link."""

    router: int
    neighbour: int
    key: str
    value: float | None


class Event(NamedTuple):
    at: float  # seconds from the start of the failure
    action: Action | Literal["reset"]  # reset also undoes add and remove
    routers: tuple[int, ...] = ()
    links: tuple[int, ...] = ()
    senders: tuple[int, ...] = ()  # for each link, if only that end's packets are silenced
    alterations: tuple[Alteration, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        optional = {"senders": [*self.senders], "alterations": [*map(list, self.alterations)]}
        targets = {"routers": [*self.routers], "links": [*self.links]}
        stated = {key: value for key, value in optional.items() if value}
        return {"at": self.at, "action": self.action} | targets | stated

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Event":
        targets = tuple(data["routers"]), tuple(data["links"]), tuple(data.get("senders", ()))
        alterations = tuple(Alteration(*each) for each in data.get("alterations", ()))
        return cls(data["at"], data["action"], *targets, alterations)


# Of the unplanned failures in Sprint's backbone, 70% were of one link (Markopoulou et al., 2008).
LINK_SHARE = 0.7
Kind = Literal["links", "routers", "links and routers", "changes of the map"]


@dataclass(frozen=True)
class Failure:
    name: str
    events: tuple[Event, ...]
    weight: float | None = None  # the share of the failure mix that it stands for, if it is of one
    chance: float = 1.0  # with which it was drawn into a sample of the mix

    @property
    def alters_map(self) -> bool:
        return any(event.action in ("change", "add", "remove") for event in self.events)

    @property
    def kind(self) -> Kind:
        if self.alters_map:
            return "changes of the map"
        if not any(event.routers for event in self.events):
            return "links"
        return "links and routers" if any(event.links for event in self.events) else "routers"

    def to_dict(self) -> dict[str, Any]:
        of_mix = {} if self.weight is None else {"weight": self.weight, "chance": self.chance}
        return {"name": self.name, "events": [event.to_dict() for event in self.events]} | of_mix

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Failure":
        events = tuple(map(Event.from_dict, data["events"]))
        return cls(data["name"], events, data.get("weight"), data.get("chance", 1.0))


class Damage:
    """How the network differs from its map: what is out of order, altered or absent."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology.ever
        self.routers: dict[int, str] = {}  # each with the action that did it
        self.links: dict[int, str] = {}
        self.muted: set[Direction] = set()
        self.altered: dict[Direction, dict[str, Any]] = {}
        self._later = frozenset(range(len(topology.links), len(self.topology.links)))
        self.absent = set(self._later)

    @classmethod
    def after(cls, events: Iterable[Event], topology: Topology) -> "Damage":
        damage = cls(topology)
        for event in events:
            damage.apply(event)
        return damage

    def apply(self, event: Event) -> None:
        ends = [self.topology.links[link][:2] for link in event.links]
        if event.action in ("restore", "reset"):
            self._restore(event, [direction for a, b in ends for direction in ((a, b), (b, a))])
        elif event.action == "add":
            self.absent.difference_update(event.links)
        elif event.action == "remove":
            self.absent.update(event.links)
        elif event.senders:
            for sender, (a, b) in zip(event.senders, ends, strict=True):
                self.muted.add((a, b) if sender == a else (b, a))
        elif event.action != "change":
            self.routers |= dict.fromkeys(event.routers, event.action)
            self.links |= dict.fromkeys(event.links, event.action)
        for router, neighbour, key, value in event.alterations:
            self.altered.setdefault((router, neighbour), {})[key] = value

    @property
    def is_intact(self) -> bool:
        undoing = self.undoing()
        return not (undoing.routers or undoing.links)

    def undoing(self) -> Event:
        """Make the event that brings back the map as it was at first."""
        touched = {self.topology.adjacency[a][b] for a, b in (*self.muted, *self.altered)}
        links = touched | self.links.keys() | (self.absent ^ self._later)
        return Event(0.0, "reset", tuple(self.routers), tuple(sorted(links)))

    def causes(self, link: int) -> set[str]:
        """The actions that bear on a whole link: its own, and those of the routers at its ends."""
        a, b, _ = self.topology.links[link]
        causes = (self.links.get(link), self.routers.get(a), self.routers.get(b))
        return {cause for cause in causes if cause} | ({"remove"} if link in self.absent else set())

    def blocks(self, router: int, neighbour: int) -> bool:
        """Whether no frame gets that way. The links of a stopped daemon still carry frames."""
        link = self.topology.adjacency[router][neighbour]
        return (router, neighbour) in self.muted or bool(self.causes(link) - {"stop"})

    def blocked(self) -> set[Direction]:
        """List the directions that it `blocks`, without a look at those that nothing touches."""
        touched = {*self.links, *self.absent}
        touched.update(*(self.topology.adjacency[router].values() for router in self.routers))
        ends = (self.topology.links[link] for link in touched if self.causes(link) - {"stop"})
        return self.muted | {direction for a, b, _ in ends for direction in ((a, b), (b, a))}

    def without_carrier(self) -> tuple[set[int], set[int]]:
        """List the routers and the links whose carrier has been taken."""
        routers = {router for router, action in self.routers.items() if action == "carrier"}
        return routers, {link for link, action in self.links.items() if action == "carrier"}

    def passable(self) -> NDArray[np.int32]:
        """Babel's cost from each router to each neighbour that can forward for it, or else 0."""
        size = len(self.topology.nodes)
        costs = np.zeros((size, size), np.int32)
        a, b = np.array([link[:2] for link in self.topology.links], np.intp).reshape(-1, 2).T
        working = np.array(self.topology.babel_costs_both_ways, np.int32).reshape(-1, 2)
        working[[*self.links, *self.absent]] = 0
        costs[a, b], costs[b, a] = working.T
        costs[list(self.routers), :] = costs[:, list(self.routers)] = 0
        for direction in self.muted:
            costs[direction] = 0
        return costs

    def costs(self) -> NDArray[np.int32]:
        """The same for the links that work both ways, which alone a routing protocol will use."""
        costs = self.passable()
        for router, neighbour in self.muted:
            costs[neighbour, router] = 0
        return costs

    def _restore(self, event: Event, directions: list[Direction]) -> None:
        for router in event.routers:
            self.routers.pop(router, None)
        for link in event.links:
            self.links.pop(link, None)
        for direction in directions:
            self.muted.discard(direction)
            self.altered.pop(direction, None)
        if event.action == "reset":
            self.absent = set(self._later)

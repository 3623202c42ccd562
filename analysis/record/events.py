"""Failures as timelines of events, and the state of the network that they lead to."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from topologies import Topology

# silence: carrier stays, nothing passes. carrier: the links go down. stop: SIGTERM to the daemon.
# crash: silence, and the daemon is killed. restore: undo any of these.
Action = Literal["silence", "carrier", "stop", "crash", "restore"]


class Event(NamedTuple):
    at: float  # seconds from the start of the failure
    action: Action
    routers: tuple[int, ...] = ()
    links: tuple[int, ...] = ()


@dataclass(frozen=True)
class Failure:
    name: str
    events: tuple[Event, ...]

    def to_dict(self) -> dict[str, Any]:
        events = [e._asdict() | {"routers": [*e.routers], "links": [*e.links]} for e in self.events]
        return {"name": self.name, "events": events}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Failure":
        events = [
            Event(e["at"], e["action"], tuple(e["routers"]), tuple(e["links"]))
            for e in data["events"]
        ]
        return cls(data["name"], tuple(events))


class Damage:
    """The routers and links that are out of order, each with the action that did it."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.routers: dict[int, Action] = {}
        self.links: dict[int, Action] = {}

    def apply(self, event: Event) -> None:
        for failed, elements in ((self.routers, event.routers), (self.links, event.links)):
            for element in elements:
                if event.action == "restore":
                    failed.pop(element, None)
                else:
                    failed[element] = event.action

    def undoing(self) -> Event:
        return Event(0.0, "restore", tuple(self.routers), tuple(self.links))

    def causes(self, link: int) -> set[Action]:
        """The actions that bear on a link: its own, and those of the routers at its ends."""
        a, b, _ = self.topology.links[link]
        causes = (self.links.get(link), self.routers.get(a), self.routers.get(b))
        return {cause for cause in causes if cause}

    def costs(self) -> NDArray[np.int32]:
        """Babel's cost between each two routers that a working link joins, and 0 elsewhere."""
        size = len(self.topology.nodes)
        costs = np.zeros((size, size), np.int32)
        for link, (a, b, _) in enumerate(self.topology.links):
            if link not in self.links:
                costs[a, b] = costs[b, a] = self.topology.babel_costs[link]
        costs[list(self.routers), :] = costs[:, list(self.routers)] = 0
        return costs

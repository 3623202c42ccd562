"""Failures as timelines of events."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from analysis.network.faults import ACTIONS, RESET, Action
from analysis.network.hops import Hop


class Alteration(NamedTuple):
    """A new value for one setting of one direction of a link."""

    router: int
    hop: Hop
    key: str
    value: float | None


class Event(NamedTuple):
    """An action on some routers and links.

    Attributes:
        at: Seconds from the start of the failure.
        senders: For each link, the end whose packets alone are hit, if the fault is one-way.
        undoes: The faults that end on these routers and links. If it names none, the action ends
            all that it undoes by the table.
    """

    at: float
    action: Action
    routers: tuple[int, ...] = ()
    links: tuple[int, ...] = ()
    senders: tuple[int, ...] = ()
    alterations: tuple[Alteration, ...] = ()
    undoes: tuple[Action, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        optional = {
            "senders": list(self.senders),
            "alterations": [list(each) for each in self.alterations],
            "undoes": [fault.name for fault in self.undoes],
        }
        targets = {"routers": [*self.routers], "links": [*self.links]}
        stated = {key: value for key, value in optional.items() if value}
        return {"at": self.at, "action": self.action.name} | targets | stated

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Event":
        return cls(
            data["at"],
            ACTIONS[data["action"]],
            tuple(data["routers"]),
            tuple(data["links"]),
            tuple(data.get("senders", ())),
            tuple(Alteration(*each) for each in data.get("alterations", ())),
            tuple(ACTIONS[name] for name in data.get("undoes", ())),
        )


RESET_ALL = Event(0.0, RESET)

# Of the unplanned failures in Sprint's backbone, 70% were of one link (Markopoulou et al., 2008).
LINK_SHARE = 0.7
Kind = Literal["links", "routers", "links and routers", "changes of the map"]


@dataclass(frozen=True)
class Failure:
    """What one trial does to the network.

    Attributes:
        weight: The share of the failure mix that it stands for, if it belongs to one.
        chance: The chance with which it was drawn into a sample of the mix.
    """

    name: str
    events: tuple[Event, ...]
    weight: float | None = None
    chance: float = 1.0

    @property
    def alters_map(self) -> bool:
        return any(event.action.alters_map for event in self.events)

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

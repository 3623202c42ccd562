"""The state of a network. It follows from the set of active faults, in whatever order they came."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.network.conditions import Conditions
from analysis.network.events import Event
from analysis.network.faults import ACTIONS, CHANGE, OUTAGE, REMOVE, RESET, Action, DaemonState
from analysis.network.forwarding import Codes, least_costs
from analysis.network.hops import Direction, neighbour_of
from analysis.network.run_map import RunMap
from analysis.network.splits import Split, connected_parts
from topologies.link_marks import WIRE

Place = int | Direction  # A router, or one direction of a link.
_PERFECT = Conditions()


class ActiveFault(NamedTuple):
    action: Action
    place: Place
    setting: str = ""  # A change has one of these for each condition that it sets.
    value: float | None = None  # That condition's value, or the time at which an outage ends.


class NetworkState:
    """Says of each direction of each link whether it works and how well, and the same of routers.

    `conditions` are those of the directions while nothing has changed them.
    """

    def __init__(
        self, run_map: RunMap, conditions: Mapping[Direction, Conditions] | None = None
    ) -> None:
        self.map = run_map
        self._conditions = conditions or {}
        self._active: dict[Place, set[ActiveFault]] = {}
        # By link and direction, these follow the faults only when they are asked for.
        self._is_blocked = np.zeros((len(run_map.links), 2), bool)
        self._loss = np.zeros((len(run_map.links), 2))
        self._outdated: set[Place] = {way for way, c in self._conditions.items() if c.is_lossy}
        later = set(range(len(run_map.links))).difference(run_map.first_links)
        ways = (way for number in later for way in run_map.links[number].directions)
        self._at_first = {ActiveFault(REMOVE, way) for way in ways}
        for fault in self._at_first:
            self.begin(fault)

    @property
    def active(self) -> set[ActiveFault]:
        return set(self._faults())

    @property
    def is_intact(self) -> bool:
        """Whether the network is as it was at first, apart from its outages."""
        return {fault for fault in self._faults() if fault.action != OUTAGE} == self._at_first

    def begin(self, fault: ActiveFault) -> None:
        """Add a fault. A new value for the same condition in the same place replaces the old."""
        others = (each for each in self._at(fault.place) if each[:3] != fault[:3])
        self._active[fault.place] = {*others, fault}
        self._outdated.add(fault.place)

    def end(self, place: Place, actions: Iterable[Action]) -> None:
        names = {action.name for action in actions}
        left = {fault for fault in self._active.pop(place, ()) if fault.action.name not in names}
        if left:
            self._active[place] = left
        self._outdated.add(place)

    def apply(self, event: Event) -> list[int]:
        """Let an event happen. List the routers whose daemon, ports or links it may have changed.

        Those that it names come first, and their neighbours after them.
        """
        action = event.action
        if action == RESET:
            return self._reset()
        ways = [way for number in event.links for way in self.map.links[number].directions]
        places: list[Place] = [*event.routers, *ways]
        undone = event.undoes or [a for a in ACTIONS.values() if a.undone_by == action.name]
        for place in places:
            self.end(place, undone)
        if event.senders:
            pairs = zip(event.links, event.senders, strict=True)
            places = [self.map.links[number].direction_from(sender) for number, sender in pairs]
        if action.undone_by and action != CHANGE:
            for place in places:
                self.begin(ActiveFault(action, place))
        for router, hop, key, value in event.alterations:
            self.begin(ActiveFault(CHANGE, (router, hop), key, value))
        return self._routers_near([*event.routers, *ways, *(a[:2] for a in event.alterations)])

    def after(self, events: Iterable[Event]) -> Self:
        """Let these events happen, and return this state."""
        for event in events:
            self.apply(event)
        return self

    def places_with(self, action: Action) -> list[Direction]:
        """List the directions of links on which such a fault is active."""
        places = {fault.place for fault in self._faults() if fault.action.name == action.name}
        return sorted(place for place in places if not isinstance(place, int))

    @property
    def failed_routers(self) -> list[int]:
        return [place for place in self._active if isinstance(place, int)]

    def daemon(self, router: int) -> DaemonState:
        return max((fault.action.daemon for fault in self._at(router)), default=DaemonState.RUNNING)

    def forwards(self, router: int) -> bool:
        """Whether a router's kernel passes packets on. A daemon that exits takes its routes."""
        is_cut_off = any(fault.action.blocks_frames for fault in self._at(router))
        return not is_cut_off and self.daemon(router) <= DaemonState.FROZEN

    def blocks(self, direction: Direction) -> bool:
        """Whether no frame gets that way. An outage does not count, as it may hold its frames."""
        return any(action.blocks_frames for action in self._bearing_on(direction))

    def blocked(self) -> set[Direction]:
        """List the directions that it `blocks`, without a look at those that nothing touches."""
        places = (fault.place for fault in self._faults() if fault.action.blocks_frames)
        return {way for place in places for way in self._ways_at(place)}

    def has_carrier(self, direction: Direction) -> bool:
        """Whether the sender's port is up. Only a wire loses its carrier with its far end."""
        if self.map.link_at(direction).medium == WIRE:
            return not any(action.takes_carrier for action in self._bearing_on(direction))
        return not any(fault.action.takes_carrier for fault in self._at(direction[0]))

    def conditions(self, direction: Direction) -> Conditions:
        first = self._conditions.get(direction, _PERFECT)
        changes: dict[str, Any] = {f.setting: f.value for f in self._at(direction) if f.setting}
        return first._replace(**changes) if changes else first

    def out_until(self, direction: Direction) -> float:
        """Return the time at which a direction's outage ends, or 0 if it is in none."""
        return next((f.value or 0.0 for f in self._at(direction) if f.action == OUTAGE), 0.0)

    def passable(self) -> Flags:
        """Mark where a packet gets to a neighbour that forwards, by lane, router and neighbour."""
        self._catch_up()
        dead_ends = [router for router in self.failed_routers if not self.forwards(router)]
        return self.map.by_cell(~self._is_blocked & self._avoid(dead_ends)[:, np.newaxis])

    def usable(self) -> Flags:
        """Mark alike what a routing protocol will use: both ways work, and both daemons run."""
        return self.map.by_cell(self._usable_links()[:, np.newaxis])

    def costs(self) -> Codes:
        """Return Babel's least cost from each router to each neighbour that it can use, or 0."""
        return least_costs(self.map.costs * self.usable())

    def drops(self) -> Floats:
        """Return the chance that a data packet is lost, by lane, router and neighbour."""
        self._catch_up()
        return self.map.by_cell(self._loss)

    def split(self) -> Split:
        """Find the parts of the network within which a routing protocol can still route."""
        router_works = np.ones(self.map.size, bool)
        router_works[self.failed_routers] = False
        return Split(connected_parts(self.map.ends, self._usable_links(), router_works))

    def _catch_up(self) -> None:
        for direction in {way for place in self._outdated for way in self._ways_at(place)}:
            router, hop = direction
            number = self.map.exits[router][hop]
            side = int(router == self.map.links[number].b)
            self._is_blocked[number, side] = self.blocks(direction)
            self._loss[number, side] = self.conditions(direction).lost_data
        self._outdated.clear()

    def _usable_links(self) -> Flags:
        self._catch_up()
        usable: Flags = ~self._is_blocked.any(axis=1) & self._avoid(self.failed_routers)
        return usable

    def _avoid(self, routers: list[int]) -> Flags:
        """Mark the links that have none of these routers at an end."""
        is_listed = np.zeros(self.map.size, bool)
        is_listed[routers] = True
        return np.asarray(~is_listed[self.map.ends].any(axis=1))

    def _faults(self) -> Iterator[ActiveFault]:
        return chain.from_iterable(self._active.values())

    def _at(self, place: Place) -> Iterable[ActiveFault]:
        return self._active.get(place, ())

    def _bearing_on(self, direction: Direction) -> Iterator[Action]:
        """Yield the faults of a direction itself, and those of the routers at its two ends."""
        router, hop = direction
        for place in (direction, router, neighbour_of(hop)):
            for fault in self._at(place):
                yield fault.action

    def _ways_at(self, place: Place) -> list[Direction]:
        if not isinstance(place, int):
            return [place]
        links = (self.map.links[number] for number in self.map.exits[place].values())
        return [way for link in links for way in link.directions]

    def _routers_near(self, places: list[Place]) -> list[int]:
        named = [place if isinstance(place, int) else place[0] for place in places]
        neighbours = [router for place in places for router, _ in self._ways_at(place)]
        return list(dict.fromkeys([*named, *neighbours]))

    def _reset(self) -> list[int]:
        before = self.active
        outages = {fault for fault in before if fault.action == OUTAGE}
        self._outdated.update(self._active)
        self._active = {}
        for fault in self._at_first | outages:
            self.begin(fault)
        places = {fault.place for fault in before ^ self.active}
        # The order of a set of faults differs between runs, and the kernel would see that.
        routers = sorted(place for place in places if isinstance(place, int))
        ways = sorted(place for place in places if not isinstance(place, int))
        return self._routers_near([*routers, *ways])

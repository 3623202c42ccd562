"""When updates are sent: periodic, triggered and requested (section 3.7).

Updates that repair a broken route leave at once, and only where they are needed. A change of metric
waits briefly for others, and an update that only offers a spare route leaves with the next hello.
In a storm of changes, a router gathers more changes into each packet.
"""

import math
from typing import Final

from agents.babel.lag import Lag
from agents.babel.link.interface import Interface
from agents.babel.link.neighbour import Neighbour
from agents.babel.link.neighbour_table import NeighbourTable
from agents.babel.pacing import TokenBucket
from agents.babel.routing.outbox import Outbox
from agents.babel.routing.route import Destination
from agents.babel.routing.table import RouteTable
from agents.babel.wire import encoder
from agents.babel.wire.message import INFINITY

_ROUND_GAP: Final = 0.002
_GATHERING: Final = 0.1  # A change of metric waits so many seconds for others.
# A retraction waits so long if we have just requested a seqno for another route.
_LOCAL_REPAIR: Final = 0.015
# The rounds of triggered updates that may leave in a second, and in one burst. One repair fits in a
# burst.
_URGENT_RATE: Final = 10.0
_URGENT_BURST: Final = 50
_MINOR_RATE: Final = 1.0
_MINOR_BURST: Final = 20
_STRAIN_COST: Final = 10  # A round takes so many more tokens for each second by which we are late.
# Our updates wait so long for unread ones, which may make them out of date.
_LONGEST_WAIT: Final = 1.0
_REPEAT_DELAY: Final = 1.0


class UpdateSender:
    def __init__(self, table: RouteTable, neighbours: NeighbourTable, lag: Lag) -> None:
        self.outboxes: dict[Interface, Outbox] = {}
        self._table = table
        self._neighbours = neighbours
        self._lag = lag
        self._urgent = TokenBucket(_URGENT_RATE, _URGENT_BURST)
        self._minor = TokenBucket(_MINOR_RATE, _MINOR_BURST)
        self._triggered_at = -math.inf
        # These are lost, but a neighbour may soon offer a route.
        self._held: dict[Destination, None] = {}
        self._repeats: dict[Destination, None] = {}
        self._held_until = self._repeat_at = self._outboxes_due = math.inf

    @property
    def deadline(self) -> float:
        deadline = min(min(self._repeat_at, self._held_until), self._outboxes_due)
        return min(deadline, self._trigger_at()) if self._has_news else deadline

    def add_interface(self, interface: Interface) -> None:
        used = sum(outbox.bit for outbox in self.outboxes.values())
        self.outboxes[interface] = Outbox(interface, self._table, ~used & (used + 1))

    def welcome(self, neighbour: Neighbour, clock: float, now: float) -> None:
        """Update a neighbour that has come up. After a short absence it needs only the changes."""
        interface = neighbour.interface
        outbox = self.outboxes[neighbour.interface]
        absence = clock - neighbour.in_touch_at
        if absence > interface.timers.short_absence:
            interface.send(encoder.route_request(None))
            outbox.request_dump(now)
            outbox.repeat(list(outbox.retracted))
        else:
            destinations = self._table.destinations.values()
            outbox.repeat([each for each in destinations if each.changed_at >= now - absence])
        outbox.release_changes(now)

    def send_due(self, now: float, *, behind: bool) -> None:
        """Send what is due. With `behind`, wait a little for updates that we have yet to read."""
        if self._has_news:
            wait = _LONGEST_WAIT if behind else 0.0
            if now >= self._trigger_at() + wait:
                self._trigger(now)
        if now >= self._held_until:
            held = self._held
            self._held = {}
            self._held_until = math.inf
            self._spread(held, now, urgent=True)
        if now >= self._repeat_at:
            self._repeat(now)
        self._outboxes_due = math.inf
        for outbox in self.outboxes.values():
            if outbox.deadline <= now:
                outbox.send_due(now)
            if outbox.deadline < self._outboxes_due:
                self._outboxes_due = outbox.deadline

    @property
    def _has_news(self) -> bool:
        return len(self._table.triggered) + len(self._table.wanted) + len(self._table.unhurried) > 0

    def _trigger_at(self) -> float:
        bucket = self._urgent if self._table.urgent else self._minor
        return max(self._triggered_at + _ROUND_GAP + self._lag.overload, bucket.ready_at)

    def _trigger(self, now: float) -> None:
        table = self._table
        changed = table.triggered
        urgent = table.urgent
        table.triggered = {}
        table.urgent = False
        (self._urgent if urgent else self._minor).take(now, 1 + _STRAIN_COST * self._lag.overload)
        self._triggered_at = now
        for destination in list(changed):
            if destination.metric == INFINITY and table.requests.is_asking_for(destination):
                self._held[destination] = changed.pop(destination)
                self._held_until = min(self._held_until, now + _LOCAL_REPAIR)
            else:
                self._held.pop(destination, None)
        self._spread(changed, now, urgent=urgent)
        self._serve(now)

    def _spread(self, changed: dict[Destination, None], now: float, *, urgent: bool) -> None:
        for destination in changed:
            destination.changed_at = now
            destination.triggered_metric = destination.metric
            if destination.metric == INFINITY or destination.former_sources:
                self._repeats[destination] = None
                self._repeat_at = min(self._repeat_at, now + _REPEAT_DELAY)
        for interface, outbox in self.outboxes.items():
            if interface.neighbour_count:
                outbox.add_changes(changed)
                if not interface.config.wireless:
                    outbox.release_changes(now + self._delay(outbox, changed))
                # Wireless metrics change all the time, so other changes wait for a hello.
                elif urgent:
                    outbox.release_changes(now)

    def _delay(self, outbox: Outbox, changed: dict[Destination, None]) -> float:
        """Return how long these changes may wait on one interface, if no hello leaves sooner."""
        delay = math.inf
        for destination in changed:
            is_known = destination.told & outbox.bit
            if destination.metric == INFINITY:
                if is_known:
                    return 0.0
            elif self._is_needed(destination, outbox.interface):
                if not is_known or destination in self._repeats:
                    return 0.0
                delay = _GATHERING
        return delay

    def _is_needed(self, destination: Destination, interface: Interface) -> bool:
        """Whether a neighbour there has no way of its own, or none that is better than ours."""
        if interface not in destination.horizon:
            for neighbour in self._neighbours.on(interface).values():
                route = destination.route_by(neighbour)
                if route is None or route.advertised >= destination.metric + neighbour.cost:
                    return True
        return False

    def _serve(self, now: float) -> None:
        table = self._table
        for neighbour, destination, asked in table.wanted:
            if outbox := self.outboxes.get(neighbour.interface):
                if asked:
                    outbox.add_change(destination)
                outbox.hasten(destination, now)
        table.wanted.clear()
        if table.unhurried:
            for destination in table.unhurried:
                destination.changed_at = now
            for interface, outbox in self.outboxes.items():
                if interface.neighbour_count:
                    outbox.add_changes(table.unhurried)
            table.unhurried = {}

    def _repeat(self, now: float) -> None:
        """Repeat what must not be lost: retractions, returns and new origins (3.7.2)."""
        repeats = self._repeats
        self._repeats = {}
        self._repeat_at = math.inf
        for interface, outbox in self.outboxes.items():
            outbox.repeat(
                each
                for each in (repeats if interface.neighbour_count else ())
                if each.metric == INFINITY
                or each.former_sources
                or self._is_needed(each, interface)
            )

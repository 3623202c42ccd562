"""When updates are sent: periodic, triggered and requested (section 3.7).

The first change leaves at once. The more follow, the longer they wait to share a packet, so a
storm of changes makes a router send less for each, not more.
"""

import math
from typing import Final

from agents.babel.lag import Lag
from agents.babel.link.interface import Interface
from agents.babel.link.neighbour import Neighbour
from agents.babel.pacing import TokenBucket
from agents.babel.routing.outbox import Outbox
from agents.babel.routing.route import Destination
from agents.babel.routing.table import RouteTable
from agents.babel.wire import encoder
from agents.babel.wire.message import LAST_RESORT

_TRIGGER_GAP: Final = 0.015
# Rounds of triggered updates a second and at once. One repair fits in the burst.
_URGENT_RATE: Final = 10.0
_URGENT_BURST: Final = 20
_MINOR_RATE: Final = 1.0
_MINOR_BURST: Final = 10
_STRAIN_COST: Final = 10  # further tokens that a round takes, for each second of overload
_LONGEST_WAIT: Final = 1.0  # for unread updates, which may overtake ours
_REPEAT_DELAY: Final = 1.0  # by then most retracted routes are back, and need no repeat


class UpdateSender:
    def __init__(self, table: RouteTable, lag: Lag) -> None:
        self.outboxes: dict[Interface, Outbox] = {}
        self._table = table
        self._lag = lag
        self._urgent = TokenBucket(_URGENT_RATE, _URGENT_BURST)
        self._minor = TokenBucket(_MINOR_RATE, _MINOR_BURST)
        self._triggered_at = -math.inf
        self._repeats: dict[Destination, None] = {}
        self._repeat_at = math.inf
        self._outboxes_due = math.inf

    @property
    def deadline(self) -> float:
        deadline = min(self._repeat_at, self._outboxes_due)
        return min(deadline, self._trigger_at()) if self._table.triggered else deadline

    def add_interface(self, interface: Interface) -> None:
        used = sum(outbox.bit for outbox in self.outboxes.values())
        self.outboxes[interface] = Outbox(interface, self._table, ~used & (used + 1))

    def welcome(self, neighbour: Neighbour, clock: float, now: float) -> None:
        """Update a neighbour that has come up. After a short absence it needs only the changes."""
        interface, outbox = neighbour.interface, self.outboxes[neighbour.interface]
        absence = clock - neighbour.in_touch_at
        if absence > interface.timers.short_absence:
            interface.send(encoder.route_request(None))
            outbox.request_dump(now)
            outbox.repeat(list(outbox.retracted), now)
        else:
            destinations = self._table.destinations.values()
            outbox.repeat([each for each in destinations if each.changed_at >= now - absence], now)

    def send_due(self, now: float, *, behind: bool) -> None:
        """Send what is due. With `behind`, wait a little for updates that we have yet to read."""
        if self._table.triggered:
            wait = _LONGEST_WAIT if behind else 0.0
            if now >= self._trigger_at() + wait:
                self._trigger(now)
        if now >= self._repeat_at:
            self._repeat(now)
        self._outboxes_due = math.inf
        for outbox in self.outboxes.values():
            if outbox.deadline <= now:
                outbox.send_due(now)
            if outbox.deadline < self._outboxes_due:
                self._outboxes_due = outbox.deadline

    def _trigger_at(self) -> float:
        bucket = self._urgent if self._table.urgent else self._minor
        return max(self._triggered_at + _TRIGGER_GAP + self._lag.overload, bucket.ready_at)

    def _trigger(self, now: float) -> None:
        table = self._table
        changed, urgent = table.triggered, table.urgent
        table.triggered, table.urgent = {}, False
        (self._urgent if urgent else self._minor).take(now, 1 + _STRAIN_COST * self._lag.overload)
        self._triggered_at = now
        for destination in changed:
            destination.changed_at, destination.triggered_metric = now, destination.metric
            if destination.metric >= LAST_RESORT or destination.former_sources:
                self._repeats[destination] = None
                self._repeat_at = min(self._repeat_at, now + _REPEAT_DELAY)
        for interface, outbox in self.outboxes.items():
            if interface.neighbour_count:
                outbox.add_changes(changed)
                # Wireless metrics change all the time, so there they wait for the next hello.
                if urgent or not interface.config.wireless:
                    outbox.release_changes(now)

    def _repeat(self, now: float) -> None:
        """Say again what must not be lost: a route's loss, or a new origin (section 3.7.2)."""
        repeats = [d for d in self._repeats if d.metric >= LAST_RESORT or d.former_sources]
        self._repeats, self._repeat_at = {}, math.inf
        for interface, outbox in self.outboxes.items():
            if repeats and interface.neighbour_count:
                outbox.repeat(repeats, now)

"""Pending seqno requests: ours, and those that we forward (sections 3.2.7, 3.8).

A request follows the routes. Whenever the way to the source changes while one is pending, it
is sent the new way at once, so one that vanished into a dead router does not stall repair.

On a slow host an answer takes longer than a retry, and retries would crowd out the answers.
So there requests wait longer, and leave together.

With `repeated_requests`, a router also repeats a request over a lossy link, soon and by itself.
A retry from the start of a long way would have to be lucky at every hop.
"""

import math
from typing import Final

from agents.babel.compiling import mypyc_attr
from agents.babel.lag import Lag
from agents.babel.link.liveness import NeighbourEvent
from agents.babel.link.neighbour import Neighbour
from agents.babel.link.prober import attempts_needed
from agents.babel.routing.route import Destination, Route
from agents.babel.wire import encoder
from agents.babel.wire.message import INFINITY, SeqnoRequest, is_newer

_HOP_COUNT: Final = 127
_FIRST_RETRY: Final = 0.5
_LAST_RETRY: Final = 4.0
# Duplicates are dropped for less time than the first retry waits, so that every router forwards the
# retry.
_DUPLICATE_WINDOW: Final = 0.4
_FIRST_REPEAT: Final = 0.05
_REPEAT_GROWTH: Final = 1.5
_LITTLE_LOSS: Final = 0.04  # If a smaller share of round trips fails, the usual retries are enough.
_LOST_REQUEST: Final = 0.01  # The accepted chance that a request and all its repeats go unanswered.
_MOST_REPEATS: Final = 6
_LIFETIME: Final = 8.0
# Under overload, an answer and the gap between sendings take these multiples of our lateness.
_ROUND_TRIP: Final = 20
_SENDING_GAP: Final = 2


@mypyc_attr(acyclic=True)
class _PendingRequest:
    def __init__(
        self, router_id: bytes, seqno: int, expires: float, askers: list[Neighbour]
    ) -> None:
        self.router_id = router_id
        self.seqno = seqno
        self.expires = expires
        self.retry_at = math.inf
        self.backoff = _FIRST_RETRY
        self.started = False
        self.hop_count = 0  # The most hops that any router which wants this seqno has allowed.
        self.asked: dict[Neighbour, float] = {}
        self.askers = askers  # These neighbours wait for our answer.


@mypyc_attr(acyclic=True)
class _Sending:
    def __init__(self, request: _PendingRequest, hop_count: int, most_repeats: int) -> None:
        self.request = request
        self.hop_count = hop_count
        self.most_repeats = most_repeats
        self.at = -math.inf
        self.repeats = 0


class Requests:
    def __init__(self, lag: Lag) -> None:
        self.pending: dict[Destination, _PendingRequest] = {}
        self.retry_at = math.inf
        self._lag = lag
        self._unsent: dict[tuple[Destination, Neighbour], int] = {}  # Each has its hop count.
        self._next_sending = -math.inf
        self._repeats: dict[tuple[Destination, Neighbour], _Sending] = {}
        self._repeat_at = math.inf

    @property
    def send_at(self) -> float:
        return self._next_sending if self._unsent else max(self._next_sending, self._repeat_at)

    def is_asking_for(self, destination: Destination) -> bool:
        request = self.pending.get(destination)
        return request is not None and request.retry_at < math.inf

    def settle(self, destination: Destination, *, is_blocked: bool) -> list[Neighbour]:
        """Return the neighbours to answer, if the selected route satisfies the pending request.

        The request then ends. With `is_blocked` it stays, since a better route is not yet feasible
        and may need it too.
        """
        request = self.pending[destination]
        if not _has_route(destination) or (
            destination.router_id == request.router_id
            and is_newer(request.seqno, destination.seqno)
        ):
            return []
        if not is_blocked:
            del self.pending[destination]
        askers = request.askers
        request.askers = []
        return askers

    def ask(
        self, destination: Destination, blocked: list[Route], now: float, *, within: float
    ) -> None:
        """Ask for the seqno that would make the `blocked` routes feasible.

        With `within`, the request may wait up to so many seconds, to leave together with others.
        """
        router_id = blocked[0].router_id
        source = destination.source(router_id)
        assert source
        seqno = source.seqno
        # A route that merely lags behind ours needs no new seqno from the source.
        if not _has_route(destination) or blocked[0].seqno == seqno:
            seqno = (seqno + 1) & 0xFFFF
        request = self._open(destination, router_id, seqno, _HOP_COUNT, now)
        if not within or request.started:
            retry_at = now + request.backoff + self._slow_answer()
            for route in blocked:
                if route.neighbour not in request.asked:
                    self._queue(destination, request, route.neighbour, request.hop_count, now)
        else:
            retry_at = (now // within + 1) * within
        if retry_at < request.retry_at:
            request.retry_at = retry_at
            self.retry_at = min(self.retry_at, retry_at)

    def follow(self, destination: Destination, now: float) -> None:
        """Send a pending request along the selected route, when no better route needs one."""
        request = self.pending.get(destination)
        if request and not request.started:
            del self.pending[destination]
        elif request and _has_route(destination):
            neighbour = destination.selected[0].neighbour
            if neighbour not in request.asked:
                self._queue(destination, request, neighbour, request.hop_count, now)

    def forward(
        self, destination: Destination, message: SeqnoRequest, sender: Neighbour, now: float
    ) -> None:
        if message.hop_count < 2:
            return
        hop_count = message.hop_count - 1
        request = self._open(destination, message.router_id, message.seqno, hop_count, now)
        request.started = True
        if sender not in request.askers:
            request.askers.append(sender)
        if route := _route_for_request(destination, sender):
            window = _DUPLICATE_WINDOW + self._slow_answer()
            if now >= request.asked.get(route.neighbour, -math.inf) + window:
                self._queue(destination, request, route.neighbour, hop_count, now)

    def due(self, now: float) -> list[Destination]:
        """Forget old requests, and name the destinations for which to ask again."""
        self.pending = {d: r for d, r in self.pending.items() if r.expires > now}
        due = []
        self.retry_at = math.inf
        for destination, request in self.pending.items():
            if request.retry_at <= now:
                if request.started:
                    request.backoff = min(2 * request.backoff, _LAST_RETRY)
                request.retry_at = math.inf
                request.started = True
                request.asked.clear()
                due.append(destination)
            self.retry_at = min(self.retry_at, request.retry_at)
        return due

    def send_due(self, now: float) -> None:
        """Send what has been asked, unless its answer has come meanwhile."""
        if now < self.send_at:
            return
        unsent = self._unsent
        self._unsent = {}
        self._next_sending = now + _SENDING_GAP * self._lag.overload
        # One failure may ask for thousands of prefixes, so what is the same for all is done once.
        repeats: dict[Neighbour, int] = {}
        for (destination, to), hop_count in unsent.items():
            if (request := self.pending.get(destination)) and to.up:
                if to not in repeats:
                    repeats[to] = _repeats_for(to)
                if self._repeats:
                    self._repeats.pop((destination, to), None)
                self._send(destination, to, _Sending(request, hop_count, repeats[to]), now)
        if now >= self._repeat_at:
            self._repeat(now)

    def _repeat(self, now: float) -> None:
        sendings = self._repeats
        self._repeats = {}
        self._repeat_at = math.inf
        for (destination, to), sending in sendings.items():
            if self.pending.get(destination) is sending.request and to.up:
                self._send(destination, to, sending, now)

    def _send(self, destination: Destination, to: Neighbour, sending: _Sending, now: float) -> None:
        request = sending.request
        done = sending.repeats
        if sending.at <= now:
            prefix = destination.prefix
            hop_count = sending.hop_count
            tlv = encoder.seqno_request(prefix, request.router_id, request.seqno, hop_count)
            to.interface.send_to(to.address, tlv)
            if done >= sending.most_repeats:
                return
            wait = _FIRST_REPEAT * _REPEAT_GROWTH**done + self._slow_answer()
            wait += to.quality.round_trip
            # Those that are due at about the same time share a packet.
            sending.at = math.ceil((now + wait) / _FIRST_REPEAT) * _FIRST_REPEAT
            sending.repeats += 1
        self._repeats[destination, to] = sending
        self._repeat_at = min(self._repeat_at, sending.at)

    def _slow_answer(self) -> float:
        return _ROUND_TRIP * self._lag.overload

    def _open(
        self, destination: Destination, router_id: bytes, seqno: int, hop_count: int, now: float
    ) -> _PendingRequest:
        request = self.pending.get(destination)
        if request is None or request.router_id != router_id or is_newer(seqno, request.seqno):
            askers = request.askers if request else []
            request = self.pending[destination] = _PendingRequest(router_id, seqno, now, askers)
        # A request for a newer seqno serves us too, but only its own askers keep it alive.
        if request.seqno == seqno:
            request.hop_count = max(request.hop_count, hop_count)
            request.expires = max(request.expires, now + _LIFETIME + self._slow_answer())
        return request

    def _queue(
        self,
        destination: Destination,
        request: _PendingRequest,
        to: Neighbour,
        hop_count: int,
        now: float,
    ) -> None:
        request.asked[to] = now
        request.started = True
        self._unsent[destination, to] = hop_count
        to.suspect(NeighbourEvent.ROUTES_FAILED, now)


def _has_route(destination: Destination) -> bool:
    return destination.metric != INFINITY and not destination.local


def _repeats_for(neighbour: Neighbour) -> int:
    """Count how often to repeat an unanswered request soon, as it or its answer may be lost."""
    if not neighbour.interface.mechanisms.repeated_requests or neighbour.loss < _LITTLE_LOSS:
        return 0
    return min(attempts_needed(neighbour.loss, _LOST_REQUEST) - 1, _MOST_REPEATS)


def _route_for_request(destination: Destination, sender: Neighbour) -> Route | None:
    """Choose a selected route, else a feasible one, else any, and of those the shortest."""
    best = None
    least = 4 * INFINITY
    for route in destination.routes:
        if route.neighbour is not sender and route.metric < INFINITY:
            doubts = 2 * (route not in destination.selected) + (not destination.is_feasible(route))
            if (rank := doubts * INFINITY + route.metric) < least:
                best = route
                least = rank
    return best

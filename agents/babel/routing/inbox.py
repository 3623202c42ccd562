"""The updates that neighbours have sent, read a few packets at a time.

Reading updates is most of a router's work. When they come faster than it can read, they wait
here, so that hellos are still heard and sent on time.
"""

from collections import deque

from agents.babel.config import HOLD_FACTOR
from agents.babel.link.neighbour import Neighbour
from agents.babel.routing.route import Offer
from agents.babel.routing.table import RouteTable
from agents.babel.wire import message as m
from agents.babel.wire import parser

_SLICE = 8192  # octets read before the timers get their turn; a few milliseconds
_MAX_WAITING = 4 << 20  # octets
_MAX_KNOWN_RUNS = 64


class Inbox:
    def __init__(self, table: RouteTable) -> None:
        self.waiting: deque[tuple[Neighbour, bytes]] = deque()
        self._table = table
        self._octets = 0
        self._allowance = _SLICE

    def receive(self, neighbour: Neighbour, run: bytes, now: float) -> bool:
        """Read a run of updates now or later; False if there is no room for it."""
        if self._octets >= _MAX_WAITING:
            return False
        self.waiting.append((neighbour, run))
        self._octets += len(run)
        self.work(now)
        return True

    def work(self, now: float) -> None:
        """Read as much of what waits as fits in this slice."""
        while self.waiting and self._allowance > 0:
            neighbour, run = self.waiting.popleft()
            self._octets -= len(run)
            if not self._renew(neighbour, run, now):
                self._read(neighbour, run, now)

    def end_slice(self) -> None:
        self._allowance = _SLICE

    def discard(self, neighbour: Neighbour) -> None:
        self.waiting = deque(entry for entry in self.waiting if entry[0] is not neighbour)
        self._octets = sum(len(run) for _, run in self.waiting)

    def _renew(self, neighbour: Neighbour, run: bytes, now: float) -> bool:
        """Renew routes without parsing, if these updates only repeat earlier ones, as most do."""
        known = self._table.offers[neighbour].known_runs.get(run)
        if known:
            expires = now + known[1]
            for route in known[0]:
                route.expires = expires
        return known is not None

    def _read(self, neighbour: Neighbour, run: bytes, now: float) -> None:
        self._allowance -= len(run)
        updates, news = parser.parse_updates(run, neighbour.address), False
        for update in updates:
            news |= self._table.receive_update(neighbour, update, now)
        offer = self._table.offers[neighbour]
        if news:
            offer.known_runs.clear()
            neighbour.busy |= bool(self._table.triggered)
        elif len(offer.known_runs) < _MAX_KNOWN_RUNS:
            self._remember(offer, run, updates)

    def _remember(self, offer: Offer, run: bytes, updates: list[m.Update]) -> None:
        intervals = {update.interval for update in updates}
        finite = [u.prefix for u in updates if u.prefix and u.metric != m.INFINITY]
        routes = [offer.routes[prefix] for prefix in finite if prefix in offer.routes]
        # An update that a full table refused must be read again next time.
        refused = len(finite) - len(routes) - len(self._table.own_prefixes.intersection(finite))
        if len(intervals) == 1 and not refused:
            offer.known_runs[run] = routes, HOLD_FACTOR * intervals.pop()

"""The updates that neighbours have sent, read a few packets at a time.

Reading updates is most of a router's work. When they come faster than it can read, they wait
here, so that hellos are still heard and sent on time.
"""

from collections import deque
from typing import Final

from agents.babel.compiling import mypyc_attr
from agents.babel.config import HOLD_FACTOR
from agents.babel.filters import is_accepted
from agents.babel.link.neighbour import Neighbour
from agents.babel.routing.route import Route
from agents.babel.routing.table import RouteTable
from agents.babel.wire.message import INFINITY, Prefix
from agents.babel.wire.update_reader import UpdateReader

# So many octets are read before the timers get their turn. That takes a few milliseconds.
_SLICE: Final = 8192
_MAX_WAITING: Final = 4 << 20  # This is in octets.
_MAX_KNOWN_RUNS: Final = 64


class Inbox:
    def __init__(self, table: RouteTable) -> None:
        self._waiting: deque[tuple[Neighbour, bytes]] = deque()
        self._table = table
        self._octets = 0
        self._allowance = _SLICE

    @property
    def is_behind(self) -> bool:
        return self._octets > 0

    def receive(self, neighbour: Neighbour, run: bytes, now: float) -> bool:
        """Read a packet's updates now, or queue them. Return False if the queue is full."""
        if self._octets >= _MAX_WAITING:
            return False
        if not self.is_behind and self._allowance > 0:
            self._take(neighbour, run, now)
        else:
            self._waiting.append((neighbour, run))
            self._octets += len(run)
            self.work(now)
        return True

    def work(self, now: float) -> None:
        """Read as much of what waits as fits in this slice."""
        while self.is_behind and self._allowance > 0:
            neighbour, run = self._waiting.popleft()
            self._octets -= len(run)
            self._take(neighbour, run, now)

    def end_slice(self) -> None:
        self._allowance = _SLICE

    def discard(self, neighbour: Neighbour) -> None:
        self._waiting = deque(entry for entry in self._waiting if entry[0] is not neighbour)
        self._octets = sum(len(run) for _, run in self._waiting)

    def is_known(self, neighbour: Neighbour, run: bytes) -> bool:
        """Say whether these updates only repeat earlier ones, as most do."""
        runs = self._table.known_runs.get(neighbour)
        return runs is not None and run in runs

    def _take(self, neighbour: Neighbour, run: bytes, now: float) -> None:
        if self.is_known(neighbour, run):
            routes, lifetime = self._table.known_runs[neighbour][run]
            for route in routes:
                route.expires = now + lifetime
        else:
            self._read(neighbour, run, now)

    def _read(self, neighbour: Neighbour, run: bytes, now: float) -> None:
        self._allowance -= len(run)
        table = self._table
        news = False
        update = UpdateReader(neighbour.address, neighbour.interface.slowdown)
        renewal = _Renewal(table, neighbour)
        position = 0
        size = len(run)
        while position + 1 < size:
            kind = run[position]
            start = position + 2
            position = start + run[position + 1]
            if position <= size and update.read(kind, run, start, position):
                news |= table.receive_update(neighbour, update, now)
                if not news:
                    renewal.add(update)
        if news:
            table.known_runs.pop(neighbour, None)
            neighbour.busy |= len(table.triggered) > 0
        elif renewal.is_repeatable:
            runs = table.known_runs.setdefault(neighbour, {})
            if len(runs) < _MAX_KNOWN_RUNS:
                runs[run] = renewal.routes, HOLD_FACTOR * renewal.interval


@mypyc_attr(acyclic=True)
class _Renewal:
    """The routes that a packet's updates only renew, so that its next copy need not be parsed."""

    def __init__(self, table: RouteTable, neighbour: Neighbour) -> None:
        self.routes: list[Route] = []
        self.interval = 0.0
        self.is_repeatable = True
        self._table = table
        self._neighbour = neighbour

    def add(self, update: UpdateReader) -> None:
        if update.prefix is None or update.metric == INFINITY:
            return
        destination = self._table.destinations.get(update.prefix)
        if destination and (route := destination.route_by(self._neighbour)):
            self.is_repeatable &= not self.routes or update.interval == self.interval
            self.routes.append(route)
            self.interval = update.interval
        elif not self._is_unwanted(update.prefix, update.router_id):
            self.is_repeatable = False  # A full table has refused it, and may have room next time.

    def _is_unwanted(self, prefix: Prefix, router_id: bytes) -> bool:
        rules = self._neighbour.interface.config.accept
        return router_id == self._table.config.router_id or not is_accepted(rules, prefix)

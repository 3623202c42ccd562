"""Dumps the routing tables of all routers, as nearly at once as the host allows."""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice

import numpy as np

from analysis.network.forwarding import Codes
from analysis.parallel import cores
from testbed.emulation.clocks.clock import Clock
from testbed.emulation.instruments.kernel_routes import KernelRoutes

_READ_ANYWAY = 150  # tables a dump, in turn, to catch what a kernel changes without saying so
_WORTH_THREADS = 64  # tables


class Dumper:
    """Reads every table that has changed, and on a small map all of them."""

    def __init__(self, tables: list[KernelRoutes], clock: Clock) -> None:
        self._tables = tables
        self._clock = clock
        self._in_turn = cycle(tables)
        # The kernel does the work of a dump outside Python's lock. A new thread loses our priority.
        niceness = os.getpriority(os.PRIO_PROCESS, 0)
        self._threads = ThreadPoolExecutor(
            cores(), "", os.setpriority, (os.PRIO_PROCESS, 0, niceness)
        )

    def dump(self) -> tuple[Codes, float]:
        """Return all next hops, and the time when the last table was read."""
        chosen = set(islice(self._in_turn, min(_READ_ANYWAY, len(self._tables))))
        wanted = [table for table in self._tables if table.has_news or table in chosen]
        # All tables first and the parsing after, to keep them close in time.
        if len(wanted) < _WORTH_THREADS:
            answers = _dump_each(wanted)
        else:
            shares = [wanted[first :: cores()] for first in range(cores())]
            answers = [each for share in self._threads.map(_dump_each, shares) for each in share]
        finished = self._clock.now()
        for table, answer in answers:
            table.parse(answer)
        return np.column_stack([table.dumped for table in self._tables]), finished


def _dump_each(tables: list[KernelRoutes]) -> list[tuple[KernelRoutes, bytes]]:
    return [(table, table.dump()) for table in tables]

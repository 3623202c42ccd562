"""Sends the data packets from a process of their own.

The controller often works for tens of milliseconds on end. If the traffic paused meanwhile, a
router that watches its counters would see just when a failure is being made.
"""

import contextlib
import math
import os
import signal
import time
from collections.abc import Mapping

from patches.namespaces import die_with_parent
from testbed.emulation.clock import Clock
from testbed.emulation.instruments.data_socket import DataSocket
from testbed.experiment.packets.data_traffic import Traffic

_TICK = 0.002  # waking for each packet would cost more than sending it


class TrafficSource:
    """The child sends by its copy of the schedule. The controller keeps the books by its own."""

    def __init__(self, sockets: Mapping[int, DataSocket], clock: Clock) -> None:
        self._sockets, self._clock = sockets, clock
        self._traffic: Traffic | None = None
        self._child = 0

    def follow(self, traffic: Traffic | None) -> None:
        """Send this traffic from now on."""
        if traffic is not self._traffic:
            self._stop()
            self._traffic = traffic
            if traffic:
                self._start(traffic)

    def _start(self, traffic: Traffic) -> None:
        niceness = os.getpriority(os.PRIO_PROCESS, 0)
        self._child = os.fork()
        if self._child:
            os.setpriority(os.PRIO_PROCESS, self._child, niceness)
            return
        try:
            die_with_parent()
            while traffic.next_at < math.inf:
                time.sleep(max(self._clock.real_seconds_until(traffic.next_at), _TICK))
                for number, source, destination in traffic.due(self._clock.now()):
                    self._sockets[source].send(number, self._sockets[destination].target)
                traffic.forget()
        finally:
            os._exit(0)

    def _stop(self) -> None:
        if self._child:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.kill(self._child, signal.SIGKILL)
                os.waitpid(self._child, 0)
            self._child = 0

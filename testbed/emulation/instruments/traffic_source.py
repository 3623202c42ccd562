"""Sends the data packets when they are due."""

import contextlib
import math
import os
import signal
import time

from patches.namespaces import die_with_parent
from testbed.emulation.clocks.clock import Clock
from testbed.emulation.clocks.real import RealClock
from testbed.emulation.instruments.data_socket import DataSocket, Target
from testbed.experiment.packets.data_traffic import Traffic

_TICK = 0.002  # waking for each packet would cost more than sending it


class TrafficSource:
    """The controller sends them itself, as no time passes on the virtual clock while it works."""

    def __init__(self, sockets: list[DataSocket], targets: list[Target], clock: Clock) -> None:
        """The sockets are by router, and the targets by destination."""
        self._sockets = sockets
        self._targets = targets
        self._clock = clock

    def follow(self, traffic: Traffic | None) -> float:
        """Send this traffic from now on. Return the time by which to call again."""
        if not traffic:
            return math.inf
        now = self._clock.now()
        if now >= _next_tick(traffic.next_at):
            self._send_due(traffic, now)
        return _next_tick(traffic.next_at)

    def note_sent(self, traffic: Traffic) -> None:
        """Bring the books up to date with what has been sent. Here they always are."""

    def _send_due(self, traffic: Traffic, now: float) -> None:
        for number, source, destination in traffic.due(now):
            self._sockets[source].send(number, self._targets[destination])


def _next_tick(time: float) -> float:
    return time + -time % _TICK if time < math.inf else time


class ForkedTrafficSource(TrafficSource):
    """A child sends them by its copy of the schedule, and the controller only keeps the books.

    The controller often works for tens of milliseconds on end. If the traffic paused meanwhile in
    real time, a router that watches its counters would see just when a failure is being made.
    """

    def __init__(self, sockets: list[DataSocket], targets: list[Target], clock: RealClock) -> None:
        super().__init__(sockets, targets, clock)
        self._real_seconds_until = clock.real_seconds_until
        self._traffic: Traffic | None = None
        self._child = 0

    def follow(self, traffic: Traffic | None) -> float:
        if traffic is not self._traffic:
            self._stop()
            self._traffic = traffic
            if traffic:
                self._start(traffic)
        if traffic:
            self.note_sent(traffic)
        return math.inf

    def note_sent(self, traffic: Traffic) -> None:
        traffic.catch_up(self._clock.now())

    def _start(self, traffic: Traffic) -> None:
        niceness = os.getpriority(os.PRIO_PROCESS, 0)
        self._child = os.fork()
        if self._child:
            os.setpriority(os.PRIO_PROCESS, self._child, niceness)
            return
        try:
            die_with_parent()
            while traffic.next_at < math.inf:
                time.sleep(max(self._real_seconds_until(traffic.next_at), _TICK))
                self._send_due(traffic, self._clock.now())
                traffic.forget()
        finally:
            os._exit(0)

    def _stop(self) -> None:
        if self._child:
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.kill(self._child, signal.SIGKILL)
                os.waitpid(self._child, 0)
            self._child = 0

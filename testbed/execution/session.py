"""What a worker does for a network that stays up: it keeps it running, and answers requests."""

import contextlib
import time
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from agents.policies.source import PolicyError
from analysis.loss.broken_paths import Reach
from analysis.network.events import RESET_ALL, Event
from analysis.network.forwarding import Forwarding
from testbed.execution.job import Live
from testbed.experiment.errors import NetworkError, OffClockError
from testbed.experiment.network import Network
from testbed.experiment.probes import keep_probes_flowing
from testbed.experiment.rest import wait_for_rest
from topologies import InputError

_IDLE_STEP = 0.005
_SLEEP_STEP = 0.1
_GUEST_STEP = 0.0005


class SessionRequest(NamedTuple):
    number: int  # The answer repeats it, since a caller who was interrupted leaves one unread.
    method: str
    arguments: tuple[Any, ...]


class _AbandonedError(Exception):
    """The caller has stopped waiting, and has sent another request."""


class Session:
    """Its public methods are what a caller may request."""

    def __init__(self, network: Network, live: Live, channel: Connection) -> None:
        self._network = network
        self._plan = live.plan
        self._channel = channel
        self._start = network.now()
        self._in_real_time = live.plan.scenario.in_real_time
        self._has_booted = False
        self._has_guest = False  # A user's program is running in a router, in real time.

    def serve(self) -> None:
        while True:
            self._idle()
            number, method, arguments = self._channel.recv()
            self._has_guest = False
            try:
                if self._in_real_time:
                    self._network.advance(self._network.now())
                answer = getattr(self, method)(*arguments)
            except (NetworkError, OffClockError, _AbandonedError) as error:
                answer = error
            except PolicyError as error:
                answer = InputError(str(error))
            self._channel.send((number, answer))

    def now(self) -> float:
        return self._network.now() - self._start

    def fail(self, event: Event) -> None:
        self._network.apply(event)

    def restore(self, events: list[Event]) -> None:
        for event in events or [RESET_ALL]:
            self._network.apply(event)

    def wait(self) -> bool:
        booted_at = None if self._has_booted else self._start
        self._has_booted = True
        settled, _ = wait_for_rest(
            self._network, self._plan, 0, each_poll=self._tidy_or_abandon, booted_at=booted_at
        )
        keep_probes_flowing(self._network, self._plan)
        return settled

    def sleep(self, seconds: float) -> None:
        end = self._network.now() + seconds
        while (now := self._network.now()) < end:
            self._network.advance(min(now + _SLEEP_STEP, end))
            self._network.changes.clear()
            self._tidy_or_abandon()

    def forwarding(self) -> Forwarding:
        return self._network.forwarding

    def broken_paths(self) -> float:
        return float(Reach(self._network.state).broken(self._network.forwarding).sum())

    def statuses(self) -> list[dict[str, Any] | None]:
        """Give None for a router that has failed, and nothing for a daemon that is not ours."""
        routers = range(len(self._plan.topology.nodes))
        failed = self._network.state.failed_routers
        return [None if r in failed else self._network.status(r) or {} for r in routers]

    def admit_guest(self, router: int) -> str:
        """Return a router's namespace, and keep pace with real time until the next request."""
        self._has_guest = True
        return str(self._network.fabric.namespaces[router])  # type: ignore[attr-defined]

    def _idle(self) -> None:
        """Keep an emulation's links and routes up to date. The next request reports any fault."""
        lead = self._network.now() - time.monotonic()
        with contextlib.suppress(NetworkError, OffClockError, PolicyError, _AbandonedError):
            while self._in_real_time or self._has_guest:
                if self._in_real_time:
                    self._network.advance(self._network.now() + _IDLE_STEP)
                else:
                    time.sleep(_GUEST_STEP)
                    self._network.advance(time.monotonic() + lead)
                self._network.changes.clear()
                self._tidy_or_abandon()

    def _tidy_or_abandon(self) -> None:
        if self._network.traffic:
            self._network.traffic.forget()
        if self._channel.poll():
            raise _AbandonedError

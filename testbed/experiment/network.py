"""What the controller needs from a back end."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

from analysis.network.events import Event
from analysis.network.forwarding import ChangeLog, Codes, Forwarding
from analysis.network.frames import Listener
from analysis.network.state import NetworkState
from analysis.record.arms import Trial
from analysis.record.parts import TrialPart
from analysis.record.problems import Death
from testbed.experiment.outages import OutageSchedule
from testbed.experiment.own_status import Status
from testbed.experiment.packets.data_traffic import Traffic

TapCounts = list[tuple[dict[str | None, bytes], int]]  # each router's `Counters.stored`


class Network(Protocol):
    forwarding: Forwarding  # kept up to date as routes change
    changes: ChangeLog  # added to; the controller empties it
    state: NetworkState  # The back end keeps its network equal to this.
    outages: OutageSchedule  # It plays while time advances.
    traffic: Traffic | None  # sent while time advances

    def now(self) -> float: ...

    def advance(self, until: float) -> None:
        """Let time pass. Raises NetworkError if a daemon has died."""

    def apply(self, event: Event) -> float:
        """Apply an event to the state, and follow it. Return the time at which it took effect."""

    def dump(self) -> tuple[Codes, float]:
        """Read every routing table afresh. Return them, and the time when the last was read."""

    def status(self, router: int) -> Status | None:
        """Return `Node.overview`, or None if the router's daemon is not ours or not running."""

    def last_lines(self, router: int) -> list[str]:
        """Return the end of the log of a router's daemon. A simulated one keeps none."""

    def has_other_routes(self) -> bool:
        """Whether some daemon has made a route of the family that the run does not use."""

    def take_deaths(self) -> list[Death]:
        """Wait for the daemons that were told to stop. Return those that ended badly since."""

    def listen(self, routers: list[int], listener: Listener | None) -> None:
        """Report the control traffic of these routers, instead of what was listened to before."""

    def record(self, recorder: Listener | None) -> None:
        """Beside that, report what all routers send, also where a failure swallows it."""

    def close_window(self) -> TapCounts:
        """Return the flows that the routers have counted since the last call."""

    def cpu_seconds(self) -> float:
        """The host's busy time so far, for each core; 0 where that cannot distort a result."""

    def daemon_times(self) -> tuple[float, float]:
        """The seconds that all daemons have run, and have waited for a core; 0 in a simulation."""

    def branches(
        self, trials: Iterable[Trial], run: Callable[[Trial], TrialPart]
    ) -> Iterator[TrialPart] | None:
        """Run each trial on a copy of the network as it is when `trials` yields that one.

        That uses the network up. Return None if it cannot be copied.
        """

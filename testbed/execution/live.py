"""A network that stays up, for a script or the shell to drive."""

import contextlib
import itertools
import math
import os
import select
import shlex
import signal
import subprocess
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self, overload

from analysis.network import addressing
from analysis.network.events import Event, Failure
from analysis.network.faults import LIVE_FAULTS, RESTORE, restorable
from analysis.network.routes import Name, Routes
from analysis.network.targets import Targets
from patches.stock import find_program
from testbed.emulation.host.checks import require_host_for
from testbed.emulation.host.sandbox import entering_router
from testbed.execution.job import Live
from testbed.execution.session import SessionRequest
from testbed.execution.workers import Workers
from testbed.experiment.own_status import hello_intervals, own_load
from testbed.scenario import maps, slowdown
from testbed.scenario.failures import check_events, events_of
from testbed.scenario.plan import Plan, make_plan
from testbed.scenario.reader import changed, scenario_from
from topologies import InputError, Topology

_NO_TRIALS: dict[str, Any] = {
    "failures": "none",
    "timelines": [],
    "measure": "all",
    "vary": {},
    **dict.fromkeys(("series", "mobility", "margin", "abc")),
}
_EXIT_WAIT = 60.0


class RouterStatus(NamedTuple):
    address: str
    failed: bool
    load: float | None  # its load centrality, as it has computed it
    hello_intervals: dict[str, float]  # by interface; only our daemon can be asked


def boot(source: str | Path | Topology, **keys: Any) -> "LiveNetwork":
    """Boot a map, wait until it is at rest, and keep it up until the `with` block ends.

    The network lives in other processes, which end with this one however that ends.

    Args:
        source: A map, as `read_map` takes or returns it, or a scenario file.
        keys: Keys of a scenario, such as `backend`, `clock`, `daemons`, `policies` and `links`.
            The first map and arm are booted, and the keys that plan failures are ignored.

    Returns:
        The network, with the methods `fail`, `restore`, `wait`, `sleep`, `on`, `routes`, `path`
        and more. `help()` on it explains them.

    >>> import loadmesh
    >>> with loadmesh.boot("ring:5", backend="sim") as network:
    ...     network.fail("1~2")
    ...     at_rest = network.wait()
    ...     network.path("1", "3")
    ['1', '0', '4', '3']
    """
    name = "a map" if isinstance(source, Topology) else str(source)
    scenario = scenario_from([name], keys | _NO_TRIALS)
    first = maps.expand(scenario.maps)[0]
    topology = source if isinstance(source, Topology) else maps.read_map_of(scenario, first)
    only_first = changed(scenario, arms=[scenario.all_arms[0].to_dict()], baseline=None)
    return LiveNetwork(make_plan(only_first, topology))


class LiveNetwork:
    """A running network, as `boot` returns it. Routers go by their id or their unique label.

    In real time, an emulation runs on between two calls. In a simulation and on the virtual clock,
    time passes only in `wait` and `sleep`, and at its real pace while `on` runs a program.
    """

    def __init__(self, plan: Plan) -> None:
        self.topology = plan.topology
        self.arm = plan.arms[0]
        self._live = Live(plan)
        self._targets = Targets(plan.links.map)
        self._numbers = itertools.count()
        with contextlib.ExitStack() as stack:
            workers = stack.enter_context(Workers(emulating=self._live.emulated))
            if self._live.emulated:
                require_host_for([plan])
            slowdown.announce(plan.scenario, plan.topology, plan.slowdown)
            self._conversation = stack.enter_context(workers.converse(self._live))
            self._pid: int = self._conversation.receive()
            stack.callback(_end, os.pidfd_open(self._pid))
            self._close = weakref.finalize(self, stack.pop_all().close)
        try:
            self.wait()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Remove the network and all its processes, as the end of a `with` block does."""
        self._close()

    @property
    def now(self) -> float:
        """The network's own seconds since it was booted."""
        return float(self._ask("now"))

    def fail(self, what: Name, how: str = "silent") -> None:
        """Fail a router, a link "A~B", or several joined by "+".

        It may fail as "silent" or lose its "carrier". A link may fail "one-way", and a router's
        daemon may "stop", "crash" or "freeze". Faults add up: each holds until it is restored.
        """
        if how not in LIVE_FAULTS:
            raise InputError(f"something fails as {' or '.join(LIVE_FAULTS)}, and not as {how!r}")
        (event,) = events = events_of(how, self._targets.find(str(what)), hello=0.0)
        check_events(Failure(str(what), events), self._live.plan.links.map)
        self._ask("fail", event)

    def restore(self, *what: Name, fault: str | None = None) -> None:
        """Bring back these routers and links, or without any, all that have failed.

        With a `fault`, undo only that one, and let their others hold.
        """
        undoes = (restorable(fault),) if fault else ()
        targets = [self._targets.find(str(each))[:2] for each in what]
        if undoes and not targets:
            run_map = self._live.plan.links.map
            targets = [(tuple(range(run_map.size)), tuple(range(len(run_map.links))))]
        self._ask("restore", [Event(0, RESTORE, *target, undoes=undoes) for target in targets])

    def wait(self) -> bool:
        """Wait until routes, load and timers stop changing. False means that the routes only work.

        If they do not come to work either, this raises a RuntimeError.
        """
        return bool(self._ask("wait"))

    def sleep(self, seconds: float) -> None:
        """Let so many of the network's own seconds pass."""
        if not 0 <= seconds < math.inf:
            raise InputError(f"the seconds to sleep must be 0 or more, not {seconds}")
        self._ask("sleep", float(seconds))

    @overload
    def routes(self) -> Routes: ...
    @overload
    def routes(self, router: Name) -> dict[str, list[str]]: ...
    def routes(self, router: Name | None = None) -> Routes | dict[str, list[str]]:
        """Read the tables. `routes()[router][destination]` lists the next hops."""
        routes = Routes(self._live.plan.links.map, self._ask("forwarding"))
        return routes if router is None else routes[router]

    def path(self, source: Name, destination: Name) -> list[str]:
        """List the routers from one to the other, or none if the tables end or go in a circle.

        This follows the tables, also into a failure that nobody has noticed yet.
        """
        return self.routes().path(source, destination)

    def broken_paths(self) -> float:
        """Count the ordered pairs of routers that the map connects, and the tables do not."""
        return float(self._ask("broken_paths"))

    def status(self) -> dict[str, RouterStatus]:
        """Give each router's `address`, `failed`, `load` and `hello_intervals`."""
        found = {}
        for node, status in zip(self.topology.nodes, self._ask("statuses"), strict=True):
            load = own_load(status) if status else None
            hellos = hello_intervals(status) if status else {}
            found[node] = RouterStatus(self._address(node), status is None, load, hellos)
        return found

    def on(
        self, router: Name, command: str | Sequence[str], *words: str, **options: Any
    ) -> "subprocess.CompletedProcess[str]":
        """Run a program in an emulated router, without a shell. "@NAME" is that router's address.

        The command is one text, or its words. Options go to `subprocess.run`, and by default the
        result has the program's `stdout`, `stderr` and `returncode`.
        """
        if not self._live.emulated:
            raise InputError("a simulated router cannot run programs; use the mininet backend")
        if isinstance(command, str):
            command = [command] if words else shlex.split(command)
        if not (given := [*map(str, command), *map(str, words)]):
            raise InputError("give a command to run")
        given = [self._address(word[1:]) if word[:1] == "@" else word for word in given]
        given[0] = find_program(given[0]) or given[0]
        usual: dict[str, Any] = {"text": True, "check": False}
        if not options.keys() & {"capture_output", "stdout", "stderr"}:
            usual["capture_output"] = True
        if "input" not in options:
            usual["stdin"] = subprocess.DEVNULL
        namespace = self._ask("admit_guest", self.topology.find(str(router)))
        try:
            words_in_router = [*entering_router(self._pid, namespace), *given]
            return subprocess.run(words_in_router, **usual | options)
        finally:
            self._ask("now")  # Any request tells a virtual clock that its guest has left.

    def _address(self, router: Name) -> str:
        family = self._live.plan.links.map.family
        return addressing.text(family.address(self.topology.find(str(router))))

    def _ask(self, method: str, *arguments: Any) -> Any:
        if not self._close.alive:
            raise InputError("this network has been closed")
        self._conversation.send(request := SessionRequest(next(self._numbers), method, arguments))
        while True:
            number, answer = self._conversation.receive()
            if number == request.number:
                break
        if isinstance(answer, Exception):
            raise answer
        return answer


def _end(process: int) -> None:
    """Kill the network's first process, by its pidfd. It is the last of its namespaces to go."""
    with contextlib.suppress(ProcessLookupError):
        signal.pidfd_send_signal(process, signal.SIGKILL)
    waiter = select.poll()
    waiter.register(process, select.POLLIN)
    waiter.poll(_EXIT_WAIT * 1000)
    os.close(process)

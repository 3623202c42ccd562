"""The experiment: converge, measure the steady state, then fail, watch and restore."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from analysis.arrays import Table
from analysis.centrality.route_load import route_load
from analysis.loss.broken_paths import Reach
from analysis.network.events import RESET_ALL
from analysis.network.forwarding import Forwarding
from analysis.network.run_map import RunMap
from analysis.network.state import NetworkState
from analysis.record.arms import Trial
from analysis.record.parts import CAPTURE, Part, TrialPart
from testbed.experiment.abc_windows import count_abc_windows
from testbed.experiment.control_traffic import ControlCounter
from testbed.experiment.errors import NetworkError
from testbed.experiment.network import Network
from testbed.experiment.own_status import reported_load
from testbed.experiment.packets.data_traffic import longest_flight
from testbed.experiment.probes import keep_probes_flowing
from testbed.experiment.rest import wait_for_rest
from testbed.experiment.steady_state import measure_steady_state
from testbed.experiment.trial.capture import Capture
from testbed.experiment.trial.comeback import wait_until_noticed, watch_return
from testbed.experiment.trial.strike import StrikeTimer
from testbed.experiment.trial.watch import watch_failure
from testbed.experiment.turns import Activity, Turns
from testbed.scenario.plan import LARGE_MAP, Plan
from topologies import Link, Topology

_WARM_UP = 48  # hellos in which every daemon learns how good its links are, before it is measured
_LONGEST_START = 10.0
_AFTERMATH = 2  # update intervals in which a repair may still be sending


def compile_kernels() -> None:
    """Compile the numba kernels now, so that the first dump is not late and forks inherit them."""
    reach = Reach(NetworkState(RunMap(Topology("", ("a", "b"), (Link(0, 1),)))))
    reach.broken(Forwarding(2))
    reach.broken_by_pair(Forwarding(2))
    route_load(Forwarding(2), reach.costs)


@contextlib.contextmanager
def _blamed_on(trial: Trial) -> Iterator[None]:
    try:
        yield
    except NetworkError as error:
        error.trial = trial.number
        raise


class Controller:
    def __init__(
        self,
        network: Network,
        plan: Plan,
        arm: int,
        turns: Turns | None = None,
        say: Callable[[str], None] = lambda _: None,
        *,
        is_recorded: bool = True,
    ) -> None:
        """`say` is told what the controller is waiting for.

        Unless its parts will be recorded, it neither counts nor keeps the packets of a trial.
        """
        self._is_recorded = is_recorded
        self._capture = Capture(network, plan, arm)
        self._say = say
        self._network = network
        self._plan = plan
        self._arm = arm
        self._turns = turns or Turns()
        self._timer = StrikeTimer(network, plan, arm)
        self._settled = False
        self._load: Table | None = None  # as the routers knew it when they last came to rest
        self._boot = 0

    def run(self, trials: list[Trial], steady: bool = True) -> Iterator[Part]:
        """Yield the steady state if it is wanted, and then each trial as it ends."""
        self._boot = self._plan.repeat_of(trials[0]) if trials else 0
        convergence_seconds = self._converge()
        if self._plan.scenario.capture and self._is_recorded:
            self._capture.listen()
        if steady:
            keep_probes_flowing(self._network, self._plan)
            self._say("measuring the network at rest")
            self._take_turn("counting")
            part = measure_steady_state(
                self._network, self._plan, self._arm, self._settled, convergence_seconds
            )
            self._turns.ask(None)
            part.tables = {**part.tables, **self._load_table()}
            self._load = None
            yield part
        if trials:
            self._say("failing and watching")
            # A simulated trial must meet the same traffic, whichever others share its boot.
            is_emulated = self._plan.scenario.backend == "mininet"
            occasion = trials[0].number if is_emulated else self._boot
            keep_probes_flowing(self._network, self._plan, occasion)
        if self._plan.links.are_unreliable or len(self._plan.topology.nodes) > LARGE_MAP:
            parts = self._network.branches(trials, self._wait_and_fail)
        else:  # where nothing is lost, the time before the failure is the same in every trial
            parts = self._network.branches(self._timer.wait_for_all(trials), self._fail_now)
        if parts is not None:
            yield from parts
            return
        for position, trial in enumerate(trials):
            if position:
                self._take_turn("settling")
                if self._plan.scenario.capture:
                    self._capture.listen()
                self._network.apply(RESET_ALL)
                self._come_to_rest()
                self._say("failing and watching")
            yield self._wait_and_fail(trial)

    def _converge(self) -> float:
        network = self._network
        start = self._network.now()
        if not self._plan.habits(self._arm).ours:
            # Once started, they converge at the pace of their timers, and another may boot.
            while not network.changes and network.now() < start + _LONGEST_START:
                network.advance(network.now() + 0.25)
            self._turns.ask("settling")
        self._come_to_rest(booted_at=start)
        seconds = network.now() - start
        if self._plan.links.are_unreliable or self._plan.measures_links(self._arm):
            network.advance(start + _WARM_UP * self._plan.arm_timers[self._arm].hello)
            if self._settled:
                self._come_to_rest()
        return seconds

    def _come_to_rest(self, booted_at: float | None = None) -> None:
        """Wait for rest, and give up the turn as soon as the daemons have little left to do."""
        # Computing load centrality is real work at boot, and on a large map also after a return.
        booting = booted_at is not None
        computing = self._plan.habits(self._arm).ours and (booting or not self._plan.is_small)
        busy = computing and not self._plan.links.are_unreliable

        def when_routed() -> None:
            self._say("waiting for routes, load and timers to settle")
            self._turns.ask("settling" if busy else None)

        self._say("waiting for routes")
        self._settled, statuses = wait_for_rest(
            self._network, self._plan, self._arm, when_routed, booted_at=booted_at
        )
        self._turns.ask(None)
        self._load = reported_load(statuses) if self._plan.scenario.measure == "all" else None

    def _take_turn(self, activity: Activity) -> None:
        self._turns.ask(activity)
        while not self._turns.is_granted():
            self._network.advance(self._network.now() + 0.05)

    def _step_aside(self) -> None:
        """Give up the turn, unless the map is so large that its daemons may still be computing."""
        if self._plan.is_small:
            self._turns.ask(None)

    def _load_table(self) -> dict[str, Table]:
        return {"load": self._load} if self._load else {}

    def _wait_and_fail(self, trial: Trial) -> TrialPart:
        with _blamed_on(trial):
            keep_probes_flowing(self._network, self._plan, trial.number)
            network = self._network
            network.outages.redraw(f"before trial {trial.number}", network.now())
            network.advance(network.now() + self._timer.pause(trial))
            self._turns.ask("timing")
            strike_at = self._timer.wait(trial, self._turns.is_granted)
        return self._fail_at(strike_at, trial)

    def _fail_now(self, trial: Trial) -> TrialPart:
        return self._fail_at(self._network.now(), trial)

    def _fail_at(self, strike_at: float, trial: Trial) -> TrialPart:
        with _blamed_on(trial):
            part = self._fail_and_watch(strike_at, trial)
        # The loss is measured, and counts whatever becomes of the network now.
        deaths = []
        try:
            if self._plan.follows_up(self._arm, trial):
                self._follow_up(part)
            if self._plan.watches_return(trial) and not self._network.state.is_intact:
                self._bring_back(part)
            deaths += self._network.take_deaths()
        except NetworkError as error:
            part.facts.problem = str(error)
            deaths += [error.death] if error.death else []
        if deaths:
            part.facts.deaths = deaths
        return part

    def _fail_and_watch(self, strike_at: float, trial: Trial) -> TrialPart:
        network = self._network
        scenario = self._plan.scenario
        if network.traffic:
            network.traffic.forget()
        counter = self._count_control_traffic()
        counter.start = np.inf
        network.advance(strike_at)
        counter.start = network.now()
        # An emulated trial that does not recover may not do so again, so its packets are kept.
        is_small_emulation = scenario.backend == "mininet" and self._plan.is_small
        may_keep = self._is_recorded and (scenario.capture or is_small_emulation)
        if may_keep:
            self._capture.begin_trial()
        origin, facts, tables, is_repaired = watch_failure(
            network,
            self._plan,
            self._arm,
            trial,
            lambda: self._turns.ask("settling"),
            self._step_aside,
            settled=self._settled,
        )
        tables |= {"wire": counter.stop(), **self._load_table()}
        capture = self._capture.end_trial(
            is_wanted=may_keep and (scenario.capture or not is_repaired)
        )
        if network.traffic:
            end = network.now()
            network.advance(end + longest_flight(self._plan))
            packets = network.traffic.table(origin, end)
            tables["packets"] = self._plan.links.map.destinations.stored(packets)
        facts.boot = self._boot
        return TrialPart(
            self._arm, trial.number, facts, tables, {CAPTURE: capture} if capture else {}
        )

    def _count_control_traffic(self) -> ControlCounter:
        return ControlCounter(self._network, (), listens=self._is_recorded)

    def _follow_up(self, part: TrialPart) -> None:
        """Add what the network sends after its repair, its load at rest, and its flows."""
        network = self._network
        plan = self._plan
        self._step_aside()
        counter = self._count_control_traffic()
        tables = dict(part.tables)
        part.tables = tables
        if plan.habits(self._arm).ours or plan.scenario.abc:
            part.facts.after_settled, statuses = wait_for_rest(network, plan, self._arm)
            if load := reported_load(statuses):
                tables |= {"after_load": load, "after_routes": network.forwarding.snapshot()}
        else:
            network.advance(counter.start + _AFTERMATH * plan.arm_timers[self._arm].update)
        part.facts.after_seconds = network.now() - counter.start
        tables["after_wire"] = counter.stop()
        tables |= count_abc_windows(network, plan, part.trial)

    def _bring_back(self, part: TrialPart) -> None:
        """Add how the routes change when what has failed returns."""
        self._step_aside()
        wait_until_noticed(self._network, self._plan)
        self._take_turn("settling")
        seconds, tables = watch_return(
            self._network, self._plan, self._arm, part.tables["routes"], self._step_aside
        )
        part.facts.return_seconds = seconds
        part.tables = {**part.tables, **tables}

"""All that a run measured, replayed once, from which each arm's result is then worked out."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.abc.counting.live import COLUMNS, live_counts
from analysis.arrays import Floats
from analysis.loss.at_rest import loss_at_rest
from analysis.loss.congestion import summed_up
from analysis.loss.history import History
from analysis.loss.probes import in_all
from analysis.loss.resting_routes import resting_routes
from analysis.loss.sample import Sample
from analysis.loss.statistics import PILOT_REPEATS
from analysis.loss.trial import trial_loss
from analysis.network.capacity import Capacities, PacketWorth
from analysis.network.demand import Demand
from analysis.network.forwarding import Forwarding
from analysis.parallel import cores
from analysis.record.parts import Part, RestPart, TrialPart
from analysis.record.run_record import RunRecord
from analysis.results.measured_parts import MeasuredRest, MeasuredTrial
from analysis.results.online_load import (
    NetworkxCheck,
    average_load,
    check_load,
    load_by_networkx,
    load_by_networkx_on_routes,
    sends_alike,
    what_networkx_can_check,
)
from analysis.rules.table import Evidence


class Measurements:
    """Loss is weighed by `demand`, if there is one, and that unit is then the headline's."""

    def __init__(
        self, record: RunRecord, demand: Demand | None, failures_per_hour: float | None
    ) -> None:
        self.record = record
        self.demand = demand
        self.failures_per_hour = failures_per_hour
        self._loads_on_routes: dict[bytes, Floats | None] = {}

    @cached_property
    def capacities(self) -> Capacities | None:
        """Stated ones are set against the traffic that loss is weighed by, whatever was sent."""
        record = self.record
        scenario = record.scenario
        sent = record.demand or Demand.between_all(np.ones(len(record.topology.nodes)))
        octets = record.links.test_packet(scenario.links.packet_size)
        packet = PacketWorth.of(sent, scenario.probes, octets) if scenario.probes else None
        offered = self.demand if self.demand and record.links.have_capacities else sent
        return Capacities.of(record.links, offered, packet)

    @cached_property
    def rest(self) -> dict[int, MeasuredRest]:
        """The window of each arm that has one."""
        arms = filter(self.record.has_steady_state, range(len(self.record.arms)))
        return {arm: self._measure_rest(self.record.read_rest(arm)) for arm in arms}

    @cached_property
    def trials(self) -> list[dict[int, MeasuredTrial]]:
        """The finished trials, by arm and number."""
        record = self.record
        trials = []
        _ = self.rest  # The threads all need it.
        with ThreadPoolExecutor(cores()) as pool:
            for arm in range(len(record.arms)):
                parts = [record.read_trial(arm, trial.number) for trial in record.finished(arm)]
                trials.append({each.number: each for each in pool.map(self._measure_trial, parts)})
        return trials

    @cached_property
    def flow_counts(self) -> pd.DataFrame:
        if not self.record.scenario.abc:
            return pd.DataFrame(columns=COLUMNS)
        return live_counts(self.record)

    @cached_property
    def networkx_load(self) -> Floats:
        return load_by_networkx(self.record)

    @cached_property
    def networkx_check(self) -> NetworkxCheck | None:
        return what_networkx_can_check(self.record)

    def networkx_load_on_routes(self, arm: int) -> Floats | None:
        """Return it if the arm's routers told their load, and the map alone cannot check each."""
        rest = self.rest.get(arm)
        if not (rest and rest.load_check and rest.part.facts.settled):
            return None
        if self.networkx_check == "routers" or not sends_alike(self.record):
            return None
        size = len(self.record.topology.nodes)
        hops = Forwarding.from_snapshot(size, rest.part.tables["routes"]).hops
        # Arms of our daemon mostly have the same routes, and networkx is slow.
        if (key := hops.tobytes()) not in self._loads_on_routes:
            self._loads_on_routes[key] = load_by_networkx_on_routes(hops)
        return self._loads_on_routes[key]

    @cached_property
    def sample(self) -> Sample:
        failures = self.record.failures
        scenario = self.record.scenario
        noise_repeats = len(self.record.trials)
        if scenario.margin:
            noise_repeats = max(scenario.repeats, PILOT_REPEATS)
        return Sample(
            np.array([failure.weight or 1 / len(failures) for failure in failures]),
            np.array([failure.chance for failure in failures]),
            noise_repeats if self.booted_apart(*range(len(self.trials))) else 0,
        )

    def parts(self, arm: int) -> list[Part]:
        at_rest: list[Part] = [self.rest[arm].part] if arm in self.rest else []
        return at_rest + [trial.part for trial in self.trials[arm].values()]

    def booted_apart(self, *arms: int) -> bool:
        """Whether each repeat had a boot of its own, which it had not in release 1d90828."""
        trials = (trial for arm in arms for trial in self.trials[arm].values())
        return all(t.part.facts.boot == t.number // len(self.record.failures) for t in trials)

    def grid(self, arm: int, value: Callable[[MeasuredTrial], float]) -> Floats:
        """Arrange a figure of an arm's trials by failure and repeat; NaN for a missing one."""
        failures = len(self.record.failures)
        grid = np.full((failures, len(self.record.trials) // max(failures, 1)), np.nan)
        for number, trial in self.trials[arm].items():
            grid[number % failures, number // failures] = value(trial)
        return grid

    def packets_agree(self, arm: int) -> bool | None:
        """Whether an arm's test packets bear out the loss that is computed for its trials."""
        losses = [trial.loss.headline for trial in self.trials[arm].values()]
        probed = in_all(loss.probed for loss in losses)
        return probed.agrees_with(sum(loss.undelivered for loss in losses)) if probed else None

    @cached_property
    def goes_by_packets(self) -> bool:
        """Whether test packets contradict some arm's computed loss, and so stand in for all."""
        is_probed = all(t.loss.headline.probed for arm in self.trials for t in arm.values())
        return is_probed and False in map(self.packets_agree, range(len(self.trials)))

    def undelivered(self, arm: int) -> Floats:
        """Return what each trial's failure added, in as much time as the slowest arm took."""
        if self.goes_by_packets:
            return self.grid(arm, lambda trial: trial.loss.headline.added_by_packets)
        return self.grid(arm, lambda t: t.loss.headline.added_in(self._span(t.number)))

    def undelivered_once_repaired(self, arm: int) -> Floats:
        """Return the share of all traffic that each trial went on to lose, if it recovered."""
        size = len(self.record.topology.nodes)
        total = self.demand.total if self.demand else size * (size - 1)

        def share(trial: MeasuredTrial) -> float:
            afterwards = trial.loss.headline.afterwards
            return np.nan if afterwards is None else afterwards / total

        return self.grid(arm, share)

    def _span(self, number: int) -> float:
        return max(arm[number].loss.over_at for arm in self.trials if number in arm)

    def _measure_trial(self, part: TrialPart) -> MeasuredTrial:
        record = self.record
        at_rest = self.rest[part.arm].losses if part.arm in self.rest else {}
        loss = trial_loss(record, part, self.demand, at_rest, self.capacities)
        checks = (check_load(record, part, after_failure=after) for after in (False, True))
        failure = record.failure_of(part.trial)
        breaches = []
        if part.facts.promises:
            events = record.events_in(part)
            breaches = Evidence(record.links, record.counted_demand, events, part).breaches()
        return MeasuredTrial(part.trial, part, failure, loss, [*filter(None, checks)], breaches)

    def _measure_rest(self, part: RestPart) -> MeasuredRest:
        record = self.record
        window = part.facts.window
        history = History(record.links, part.tables, capacities=self.capacities)
        loads = history.congestion.loads
        seconds = np.diff([load.time for load in loads], append=window).clip(0)
        return MeasuredRest(
            part,
            {by: loss_at_rest(record, part, history, by) for by in {None, self.demand}},
            resting_routes(history, record.links.map, window, self.demand),
            summed_up(loads, seconds) if loads else None,
            check_load(record, part),
            average_load(record, part),
        )

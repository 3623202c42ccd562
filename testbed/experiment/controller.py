"""The experiment: converge, measure the steady state, then fail, watch and restore."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from analysis.arrays import Table
from analysis.centrality.route_load import route_load
from analysis.loss.broken_paths import Reach
from analysis.record.events import Damage, Event
from analysis.record.forwarding import Changes, Forwarding
from analysis.record.run_record import Part, Trial
from testbed.experiment.abc_windows import count_abc_windows
from testbed.experiment.control_traffic import count_control_traffic, point_in_hello_cycle
from testbed.experiment.network import Network
from testbed.experiment.rest import Statuses, reported_load, wait_for_rest
from testbed.experiment.steady_state import watch_restless_window
from testbed.experiment.traffic import IN_FLIGHT, Traffic, every_pair_in_turn
from testbed.scenario.plan import Plan
from topologies import Link, Topology

DUMP_PERIOD = 0.5
_CLEAN_DUMPS = 3  # in a row end a trial, since a repaired path may break once more
_STILL = 0.1
_WARM_UP = 48  # hellos in which every daemon learns how lossy its links are, before it is measured
_MAX_LATENESS = 0.1
_MAX_CPU = 0.9


def compile_kernels() -> None:
    """Compile the numba kernels now, so that the first dump is not late and forks inherit them."""
    reach = Reach(Damage(Topology("", ("a", "b"), (Link(0, 1),))))
    reach.broken(Forwarding(2))
    route_load(Forwarding(2), reach.costs)


class Controller:
    def __init__(self, network: Network, plan: Plan, arm: int) -> None:
        self._network, self._plan, self._arm = network, plan, arm
        self._settled = False
        self._load: Table | None = None  # as the routers knew it after the last return

    def run(self, trials: list[Trial]) -> Iterator[Part]:
        yield self._measure_steady_state()
        parts = self._network.branches(trials, self._run_trial)
        if parts is not None:
            yield from parts
            return
        for position, trial in enumerate(trials):
            if position:
                self._network.apply(self._network.damage.undoing())
                self._load = reported_load(self._wait_for_rest())
            yield self._run_trial(trial)

    def _wait_for_rest(self) -> Statuses:
        self._settled, statuses = wait_for_rest(self._network, self._plan, self._arm)
        return statuses

    def _measure_steady_state(self) -> Part:
        network, start = self._network, self._network.now()
        load = reported_load(self._wait_for_rest())
        convergence_seconds = network.now() - start
        if self._plan.scenario.links.loss:
            network.advance(start + _WARM_UP * self._plan.timers.hello)
            load = reported_load(self._wait_for_rest()) if self._settled else None
        meta: dict[str, Any] = {
            "convergence_seconds": convergence_seconds,
            "settled": self._settled,
            "window": self._plan.window,
        }
        lost, window = self._neighbours_lost(), self._plan.window
        tables = {"routes": network.forwarding.snapshot()} | ({"load": load} if load else {})

        def watch_load() -> None:
            if not self._settled or self._plan.scenario.links.loss:
                tables.update(watch_restless_window(network, window))

        tables["wire"] = count_control_traffic(network, window, watch_load)
        own = self._plan.runs_own_daemons(self._arm)
        meta["false_alarms"] = self._neighbours_lost() - lost if own else None
        return Part(self._arm, None, meta, tables | count_abc_windows(network, self._plan, None))

    def _neighbours_lost(self) -> int:
        statuses = map(self._network.status, range(len(self._plan.topology.nodes)))
        return sum(status["counters"].get("neighbours_lost", 0) for status in statuses if status)

    def _run_trial(self, trial: Trial) -> Part:
        network, scenario = self._network, self._plan.scenario
        events = self._plan.failures[trial.failure].events
        meta: dict[str, Any] = {"settled": self._settled, "probe_rate": scenario.probes}
        tables = {"load": self._load} if self._load else {}
        if scenario.probes:
            rng = np.random.default_rng([scenario.seed, trial.number])
            pairs = every_pair_in_turn(len(self._plan.topology.nodes), rng)
            network.traffic = Traffic(pairs, scenario.probes, network.now())
        router, neighbour = self._reference_link(events[0])
        longest = self._plan.timers.hello_max
        network.advance(point_in_hello_cycle(network, router, neighbour, trial.phase, longest))
        origin = self._watch(trial, events, meta, tables)
        if network.traffic:
            network.traffic.stop()
            network.advance(network.now() + IN_FLIGHT)
            tables["packets"], network.traffic = network.traffic.table(origin), None
        # Once an arm is enough to show that LC heals, and each time costs seconds.
        check_load = trial.number == 0 and self._plan.runs_own_daemons(self._arm)
        if (check_load or scenario.abc) and (load := reported_load(self._wait_for_rest())):
            tables |= {"after_load": load, "after_routes": network.forwarding.snapshot()}
        tables |= count_abc_windows(network, self._plan, trial.number)
        return Part(self._arm, trial.number, meta, tables)

    def _repair_is_final(self) -> bool:
        """Say whether watching can stop. Our daemon acts at once, so still routes will stay so."""
        changes, plan = self._network.changes, self._plan
        still = not changes or self._network.now() - changes[-1][0] > _STILL
        return still and plan.runs_own_daemons(self._arm) and not plan.scenario.links.loss

    def _reference_link(self, event: Event) -> tuple[int, int]:
        """Choose the link whose hellos time the failure: the one by which most traffic arrives."""
        if not event.routers:
            a, b, _ = self._plan.topology.links[event.links[0]]
            return a, b
        router = event.routers[0]
        load = route_load(self._network.forwarding, self._network.damage.costs())
        arriving = load.link[:, router]
        return router, max(self._plan.topology.adjacency[router], key=lambda n: arriving[n])

    def _watch(
        self,
        trial: Trial,
        events: tuple[Event, ...],
        meta: dict[str, Any],
        tables: dict[str, Table],
    ) -> float:
        """Play the timeline and dump the tables until repair or time-out; returns its start."""
        network, forwarding = self._network, self._network.forwarding
        network.changes.clear()
        previous, cpu = forwarding.hops.copy(), network.cpu_seconds()
        before = previous
        origin = network.apply(events[0])
        waiting, event_times = list(events[1:]), [0.0]
        dump_times: list[float] = []
        dumps: list[Changes] = []
        reach, clean, lateness = Reach(network.damage), 0, 0.0
        due = trial.dump_phase * DUMP_PERIOD
        while waiting or (
            clean < _CLEAN_DUMPS and due <= events[-1].at + self._plan.scenario.timeout
        ):
            if waiting and waiting[0].at <= due:
                network.advance(origin + waiting[0].at)
                event_times.append(network.apply(waiting.pop(0)) - origin)
                reach, clean = Reach(network.damage), 0
                continue
            network.advance(origin + due)
            began, (current, finished) = network.now() - origin, network.dump()
            lateness = max(lateness, finished - origin - due)
            dump_times.append(began)
            dumps.append(forwarding.differences(previous, current, began))
            clean = 0 if reach.broken(forwarding).any() else clean + 1
            if clean and self._repair_is_final():
                clean = _CLEAN_DUMPS
            previous, due = current, due + DUMP_PERIOD

        duration, changes = network.now() - origin, Changes.of(network.changes)
        tables["routes"] = forwarding.encode(forwarding.contents(before))
        tables["changes"] = forwarding.encode(changes._replace(time=changes.time - origin))
        tables["dumps"] = forwarding.encode(Changes.joined(dumps))
        cpu = (network.cpu_seconds() - cpu) / max(duration, DUMP_PERIOD)
        meta |= {
            "event_times": event_times,
            "dump_times": dump_times,
            "duration": duration,
            "dump_lateness": round(lateness, 6),
            "cpu": cpu,
            "overloaded": lateness > _MAX_LATENESS or cpu > _MAX_CPU,
        }
        return origin

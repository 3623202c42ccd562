"""Plays a failure's events, and dumps the routing tables until they are repaired."""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.arrays import Table
from analysis.loss.broken_paths import Reach, missing_prefixes
from analysis.loss.dead_ends import dead_ends
from analysis.network.forwarding import Changes
from analysis.record.arms import Trial
from analysis.record.parts import TrialFacts
from testbed.experiment.errors import NoAnswerError
from testbed.experiment.network import Network
from testbed.experiment.own_status import own_load
from testbed.experiment.trial.calm import watch_until_calm
from testbed.scenario.plan import Plan

DUMP_PERIOD = 0.5
_CLEAN_DUMPS = 3  # in a row end a trial, since a repaired path may break once more
_MAX_LATENESS = 0.1
_MAX_CPU = 0.9
_DUMPS_A_SAMPLE = 4
_LOGS_KEPT = 20


class Watched(NamedTuple):
    origin: float  # when the first event took effect
    facts: TrialFacts
    tables: dict[str, Table]
    is_repaired: bool


class _Strain:
    """The worst that the host did to a trial, in the periods in which paths were broken."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._first = self._last = network.now(), network.cpu_seconds()
        self.lateness = self.peak_cpu = 0.0

    def note_dump(self, lateness: float, *, mattered: bool) -> None:
        before = self._last
        self._last = (self._network.now(), self._network.cpu_seconds())
        if mattered:
            self.lateness = max(self.lateness, lateness)
            self.peak_cpu = max(self.peak_cpu, self._busy_share_since(*before))

    @property
    def mean_cpu(self) -> float:
        return self._busy_share_since(*self._first)

    @property
    def is_overloaded(self) -> bool:
        return self.lateness > _MAX_LATENESS or self.peak_cpu > _MAX_CPU

    def _busy_share_since(self, time: float, busy: float) -> float:
        return (self._last[1] - busy) / max(self._last[0] - time, DUMP_PERIOD)


class _OwnLoads:
    """What each router takes its own load centrality to be, from time to time."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._rows: list[tuple[float, int, float]] = []

    def sample(self, origin: float) -> None:
        time = self._network.now() - origin
        for router in range(len(self._network.forwarding.hops)):
            with contextlib.suppress(NoAnswerError):  # it may be starting
                status = self._network.status(router)
                if status and (load := own_load(status)) is not None:
                    self._rows.append((time, router, load))

    def tables(self) -> dict[str, Table]:
        if not self._rows:
            return {}
        time, router, load = np.array(self._rows).T
        return {"own_load": {"time": time, "router": router.astype(np.int32), "load": load}}


def watch_failure(
    network: Network,
    plan: Plan,
    arm: int,
    trial: Trial,
    when_repaired: Callable[[], None],
    when_idle: Callable[[], None],
    *,
    settled: bool,
) -> Watched:
    """Watch until repair or time-out. Every daemon is watched by the same rule.

    `settled` says whether the network had come to rest before.
    """
    forwarding = network.forwarding
    strain = _Strain(network)
    failure = plan.failures[trial.failure]
    timeout = plan.scenario.timeout
    paths = plan.all_paths
    events = failure.events
    loads = _OwnLoads(network)
    follows_load = failure.alters_map and plan.scenario.measure == "all"
    network.changes.clear()
    network.outages.redraw(f"trial {trial.number}", network.now())
    before = previous = forwarding.table.copy()
    ignored = missing_prefixes(network.state, forwarding)
    origin = network.apply(events[0])
    waiting = list(events[1:])
    event_times = [0.0]
    dump_times: list[float] = []
    dumps: list[Changes] = []
    reach = Reach(network.state, paths, ignored)
    clean = 0
    due = trial.dump_phase * DUMP_PERIOD
    least = plan.shortest_dumping(failure)
    while waiting or due < least or (clean < _CLEAN_DUMPS and due <= events[-1].at + timeout):
        if waiting and waiting[0].at <= due:
            network.advance(origin + waiting[0].at)
            event_times.append(network.apply(waiting.pop(0)) - origin)
            reach = Reach(network.state, paths, ignored)
            clean = 0
            continue
        network.advance(origin + due)
        began = network.now() - origin
        current, finished = network.dump()
        dump_times.append(began)
        dumps.append(forwarding.differences(previous, current, began))
        clean = 0 if reach.broken(forwarding).any() else clean + 1
        strain.note_dump(finished - origin - due, mattered=clean <= 1)
        if clean == 1 and not waiting and due >= least:
            when_repaired()
        if not waiting and due > events[-1].at + plan.scenario.least_watch:
            when_idle()  # What is still broken waits for a timer, and not for the processor.
        if follows_load and len(dumps) % _DUMPS_A_SAMPLE == 1:
            loads.sample(origin)
        previous = current
        due = due + DUMP_PERIOD

    dumped_until = network.now() - origin
    is_repaired = clean >= _CLEAN_DUMPS
    is_emulated = plan.scenario.backend == "mininet"
    logs = _logs_where_paths_end(network, reach) if is_emulated and not is_repaired else {}
    if (shortest := plan.shortest_trial(failure)) > dumped_until:
        when_idle()
        network.advance(origin + shortest)
    promises = plan.promises(arm, failure) if plan.scenario.rules else None
    if promises:
        when_idle()
        last_event = origin + event_times[-1]
        in_real_time = plan.scenario.in_real_time
        watch_until_calm(network, reach, promises, last_event, in_real_time=in_real_time)
        if is_emulated and plan.is_small:
            logs = {r: network.last_lines(r) for r in range(plan.links.map.size)} | logs
    duration = network.now() - origin
    tables = {
        "routes": forwarding.encode(forwarding.contents(before)),
        "changes": forwarding.encode(network.changes.since(origin)),
        "dumps": forwarding.encode(Changes.joined(dumps)),
        **network.outages.tables(origin),
        **loads.tables(),
    }
    facts = TrialFacts(
        settled=settled,
        probe_rate=plan.scenario.probes,
        event_times=event_times,
        dump_times=dump_times,
        dumped_until=dumped_until,
        duration=duration,
        dump_lateness=round(strain.lateness, 6),
        cpu=strain.mean_cpu,
        peak_cpu=strain.peak_cpu,
        overloaded=strain.is_overloaded,
    )
    if logs:
        facts.last_lines = logs
    if promises:
        facts.promises = promises
    return Watched(origin, facts, tables, is_repaired)


def _logs_where_paths_end(network: Network, reach: Reach) -> dict[int, list[str]]:
    worst = dead_ends(network.forwarding, reach).most_common(_LOGS_KEPT)
    return {end.routers[0]: network.last_lines(end.routers[0]) for end, _ in worst}

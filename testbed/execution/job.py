"""A job is some trials of one arm on one boot of the network. This divides a run into jobs."""

import itertools
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from analysis.parallel import cores
from analysis.record.run_record import RunRecord, Trial
from testbed.execution.memory import memory_limit
from testbed.scenario.plan import LARGE_MAP, TINY_MAP, Plan

log = logging.getLogger("loadmesh")
_MOST_A_CORE = 6  # emulations
_PROCESSES_A_CORE = 200
_BUSY_AT_REST = 0.3  # the share of the cores that all emulations together may take while idle
_SECONDS_A_PACKET = 0.0006  # of processor time, to send and to receive it
_ROUTES_A_PACKET, _PROBES_A_PACKET = 100, 4
_LOSSY_FACTOR = 3
_TRIALS_WORTH_A_BOOT = 4
_EMULATED_TRIALS_A_BOOT, _SIMULATED_TRIALS_A_BOOT = 1, 10
_LEAST_SIZE = 5000  # routers times links that take as long to simulate as a fork and its storing
_MEMORY_SHARE = 0.25  # of the host's, beyond which simulations do not run side by side
_OCTETS_A_PAIR, _OCTETS_A_ROUTER_AND_LINK = 1300, 650  # with the copy in which one trial runs
_FIXED_OCTETS = 600 << 20  # the interpreters and their libraries


@dataclass(frozen=True)
class Job:
    plan: Plan
    arm: int
    trials: list[Trial]  # all of one repeat, so that no two repeats share a boot
    steady: bool  # whether it measures the steady state too
    processes: int = 1  # for a simulation's trials

    @property
    def emulated(self) -> bool:
        return self.plan.scenario.backend == "mininet"

    @property
    def routers(self) -> int:
        return len(self.plan.topology.nodes)

    @property
    def repeat(self) -> int:
        return self.plan.repeat_of(self.trials[0]) if self.trials else 0

    @property
    def octets(self) -> int:
        """Estimate a simulation's memory while it runs one trial."""
        links = len(self.plan.topology.links)
        return self.routers * (self.routers * _OCTETS_A_PAIR + links * _OCTETS_A_ROUTER_AND_LINK)

    @property
    def memory_share(self) -> float:
        """The part of what simulations may take together that this one does."""
        return self.octets / (_MEMORY_SHARE * memory_limit())

    def effort(self, trial: Trial | None) -> float:
        """Estimate how long a trial takes, or with None the boot. Only the proportions matter."""
        if self.emulated:
            return 1.0 if trial else _EMULATED_TRIALS_A_BOOT + self.steady
        size = _LEAST_SIZE + self.routers * len(self.plan.topology.links)
        return size * (1 if trial else _SIMULATED_TRIALS_A_BOOT)

    def forks(self, spare_cores: int) -> int:
        """Choose how many simulated trials run at once. Each copies half the network's memory."""
        if self.routers > LARGE_MAP:  # where booting takes longer than a few trials
            spare_cores = min(spare_cores, len(self.trials) // _TRIALS_WORTH_A_BOOT)
        return max(min(spare_cores, int(2 / self.memory_share) - 1), 1)

    def host_share(self, at_once: int | None) -> float:
        """The part of the host that it needs. Jobs run side by side while these add up to 1."""
        if at_once:
            return 1 / at_once
        if not self.emulated:
            return min(max(1 / cores(), self.memory_share), 1.0)
        scenario = self.plan.scenario
        if scenario.abc:
            return 1.0  # the flow counters would drop packets
        if self.routers > TINY_MAP and self.plan.habits(self.arm).ours:
            return 1.0  # our daemon's repair is bound by the processor, and would be slower
        routers, ports = self.routers, 2 * len(self.plan.topology.links)
        updates = routers / _ROUTES_A_PACKET / self.plan.timers.update
        packets = ports * (1 / scenario.timers.hello + updates) + scenario.probes / _PROBES_A_PACKET
        busy = (
            packets * _SECONDS_A_PACKET * (_LOSSY_FACTOR if self.plan.links.are_unreliable else 1)
        )
        processes = routers * self.plan.habits(self.arm).processes
        needs = max(busy / _BUSY_AT_REST, processes / _PROCESSES_A_CORE, 1 / _MOST_A_CORE)
        return min(needs / cores(), 1.0)


class Live(NamedTuple):
    """Asks a worker to boot the first arm of a plan, and to keep it up."""

    plan: Plan

    @property
    def emulated(self) -> bool:
        return self.plan.scenario.backend == "mininet"


class Assignment(NamedTuple):
    job: Job
    record: RunRecord


def missing_jobs(plan: Plan, record: RunRecord) -> list[Job]:
    """Make a job for each repeat of each arm that lacks trials, the arms of a repeat together."""
    jobs = []
    for arm in range(len(plan.arms)):
        repeats = itertools.groupby(record.missing(arm), plan.repeat_of)
        own = [Job(plan, arm, list(trials), steady=False) for _, trials in repeats]
        lacks_steady = not record.has_steady_state(arm)
        if lacks_steady and (not own or (own[0].repeat and not own[0].emulated)):
            own.insert(0, Job(plan, arm, [], steady=False))
        # A simulation's first boot always has the window, so that resuming changes no figure.
        if own and (lacks_steady or not (own[0].emulated or own[0].repeat)):
            own[0] = replace(own[0], steady=True)
        jobs += own
    return sorted(jobs, key=lambda job: job.repeat)


def fill_host(work: Sequence[Assignment], at_once: int | None) -> list[Assignment]:
    """Spread the jobs over the room that the host has to spare."""
    copies = int(1 / sum(job.host_share(at_once) for job, _ in work) + 1e-9)
    if not work[0].job.emulated:
        fitted = [Assignment(piece, record) for job, record in work for piece in _fit_memory(job)]
        return _share_cores(fitted, at_once)
    pieces = [Assignment(piece, record) for job, record in work for piece in _split(job, copies)]
    return _hand_over_windows(pieces) if copies else pieces


def _fit_memory(job: Job) -> list[Job]:
    """Boot a simulation anew for each trial if a copy of it would not fit. No figure changes."""
    fits = job.routers <= LARGE_MAP or job.octets + _FIXED_OCTETS <= memory_limit()
    if fits or len(job.trials) < 2:
        return [job]
    log.info(
        "%s: with %.1f GiB of memory, each trial boots the network anew, which is slow",
        job.plan.topology.name,
        memory_limit() / 2**30,
    )
    return [replace(job, trials=[trial]) for trial in job.trials]


def _share_cores(work: Sequence[Assignment], at_once: int | None) -> list[Assignment]:
    """Give each simulation the cores that those beside it leave, the largest map first."""
    shared = []
    for position, (job, record) in enumerate(sorted(work, key=lambda each: -each.job.routers)):
        side_by_side = min(len(work), int(1 / job.host_share(at_once) + 1e-9))
        # The last jobs end at different times, and each should be able to take over idle cores.
        if position >= len(work) - side_by_side and job.routers <= LARGE_MAP and not at_once:
            side_by_side = 1
        spare = math.ceil((at_once or cores()) / side_by_side)
        shared.append(
            Assignment(replace(job, processes=spare if at_once else job.forks(spare)), record)
        )
    return shared


def _split(job: Job, most: int) -> list[Job]:
    """Deal the trials out. Other people's daemons boot faster than they come to rest again."""
    least = _TRIALS_WORTH_A_BOOT if job.plan.habits(job.arm).ours else 1
    count = max(min(most, len(job.trials) // least), 1)
    # Trial 0 goes last. It lasts until rest, and undoing it then would take as long again.
    shares = [
        sorted(job.trials[first::count], key=lambda t: not t.number) for first in range(count)
    ]
    return [replace(job, trials=s, steady=job.steady and s is shares[0]) for s in shares]


def _hand_over_windows(work: list[Assignment]) -> list[Assignment]:
    """Let each arm's second job measure the steady state, as its first has the long trial 0."""
    result = list(work)
    for first, (job, record) in enumerate(work):
        same_arm = (
            n for n, each in enumerate(work) if (each.record, each.job.arm) == (record, job.arm)
        )
        if job.steady and (second := next((n for n in same_arm if n > first), None)):
            result[first] = Assignment(replace(job, steady=False), record)
            result[second] = Assignment(replace(work[second].job, steady=True), record)
    return result

"""Divides a run into jobs, and spreads them over the host."""

import itertools
import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from analysis.parallel import cores
from analysis.record.arms import Trial
from analysis.record.run_record import RunRecord
from testbed.execution.job import TRIALS_WORTH_A_BOOT, Job
from testbed.execution.memory import memory_limit
from testbed.scenario.plan import LARGE_MAP, Plan

log = logging.getLogger("loadmesh")
_FIXED_OCTETS = 600 << 20  # the interpreters and their libraries
# More boots fill more cores, but on a larger map each takes as long as several trials.
_FAILURES_A_SMALL_BOOT = 6
_FAILURES_A_LARGER_BOOT = 24


class Assignment(NamedTuple):
    job: Job
    record: RunRecord


def missing_jobs(plan: Plan, record: RunRecord) -> list[Job]:
    """Make a job for each repeat of each arm that lacks trials, the arms of a repeat together."""
    if plan.scenario.backend == "mininet" and not plan.scenario.in_real_time:
        arms = range(len(plan.arms))
        return [
            job
            for arm in arms
            for job in virtual_boots(plan, arm, record.trials)
            if _lacks(record, job)
        ]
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


def virtual_boots(plan: Plan, arm: int, trials: Sequence[Trial]) -> list[Job]:
    """Divide all trials of an arm among boots on the virtual clock.

    A trial's result depends on those before it on its boot. So the plan alone decides how they
    are divided, and a boot that was cut off is run again from its start.
    """
    size = _FAILURES_A_SMALL_BOOT if plan.is_small else _FAILURES_A_LARGER_BOOT
    boots = itertools.groupby(trials, lambda each: (plan.repeat_of(each), each.failure // size))
    groups = [list(group) for _, group in boots] or [[]]
    return [Job(plan, arm, group, steady=group is groups[0]) for group in groups]


def _lacks(record: RunRecord, job: Job) -> bool:
    lacks_steady = job.steady and not record.has_steady_state(job.arm)
    return lacks_steady or not all(record.has_trial(job.arm, each) for each in job.trials)


def fill_host(work: Sequence[Assignment], at_once: int | None) -> list[Assignment]:
    """Spread the jobs over the room that the host has to spare."""
    copies = int(1 / sum(job.host_share(at_once) for job, _ in work) + 1e-9)
    if not work[0].job.emulated:
        fitted = [Assignment(piece, record) for job, record in work for piece in _fit_memory(job)]
        return _share_cores(fitted, at_once)
    if not work[0].job.in_real_time:
        return sorted(work, key=lambda each: (-each.job.routers, not each.job.steady))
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
    least = TRIALS_WORTH_A_BOOT if job.plan.habits(job.arm).ours else 1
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

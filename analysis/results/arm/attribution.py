"""Splits an arm's gain into what it owes to repair, to detection and to centrality."""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal

import numpy as np

from analysis.centrality.route_load import route_load
from analysis.network.forwarding import Forwarding
from analysis.network.hops import cell, neighbour_of, reverse
from analysis.network.run_map import cost_matrix
from analysis.record.parts import RestPart
from analysis.record.run_record import RunRecord
from analysis.results.arm.broken import Pairs
from analysis.results.arm.control_cost import by_port, hello_rates
from analysis.results.measured_parts import MeasuredTrial
from analysis.results.measurements import Measurements

_detection = attrgetter("unnoticed")
_MEAN_WAIT = 0.5  # intervals from a failure until the next hello is overdue


@dataclass(frozen=True)
class GainSplit:
    """Three shares of the baseline's broken path-seconds, which add up to their reduction.

    Centrality's share is by how much detection would be slower with equal hello intervals.
    """

    gain_from_repair: float | None = None
    gain_from_detection: float | None = None
    gain_from_centrality: float | None = None
    gain_split: Literal["measured", "estimated"] | None = None

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "GainSplit":
        pairs = Pairs(measured, 0, arm)
        lost = pairs.totals(lambda loss: loss.paths.broken_seconds)
        if not (arm and lost[0]):
            return cls()
        of_base, own = (_slowdown_untuned(measured, each) for each in (0, arm))
        if not (of_base and own):
            return cls()
        detecting = pairs.totals(_detection)
        base_slowdown, base_is_measured = of_base
        slowdown, is_measured = own
        sooner = (detecting[0] - detecting[1]) / lost[0]
        centrality = (detecting[1] * (slowdown - 1) - detecting[0] * (base_slowdown - 1)) / lost[0]
        shares = 1 - lost[1] / lost[0] - sooner, sooner - centrality, centrality
        return cls(*shares, "measured" if is_measured and base_is_measured else "estimated")


def _slowdown_untuned(measured: Measurements, number: int) -> tuple[float, bool] | None:
    """Return how many times longer detection takes untuned, and whether an arm measured that."""
    record = measured.record
    trials = measured.trials[number].values()
    arm = record.arms[number]
    rest = measured.rest.get(number)
    confirms = record.confirms(number)
    if not arm.tunes:
        return 1.0, True
    for twin, other in enumerate(record.arms):
        is_twin = _run_the_same(record, number, twin) and record.confirms(twin) == confirms
        if is_twin and not other.tunes:
            untuned, tuned = Pairs(measured, twin, number).totals(_detection)
            if tuned:
                return untuned / tuned, True
    detecting = sum(_detection(trial.loss) for trial in trials)
    if not detecting:
        return 1.0, True
    if not rest or (confirms and rest.part.facts.probe_rate):
        return None  # the intervals do not say how soon the traffic revealed the failures
    if not (intervals := _revealing_intervals(record, rest.part, trials)):
        return None
    revealing, even = intervals
    if not confirms:
        return even / revealing, False
    # Only the wait for the first missing hello depends on the interval. The probes do not.
    paths = sum(trial.loss.paths.broken_at_first for trial in trials)
    return 1 + _MEAN_WAIT * (even - revealing) * paths / detecting, False


def _run_the_same(record: RunRecord, first: int, second: int) -> bool:
    """Whether each router runs the same program in both arms. Mixes may place theirs otherwise."""
    programs = record.planned.programs
    is_pure = len(programs[first]) == 1 and programs[first] == programs[second]
    return is_pure or record.arms[first].daemon == record.arms[second].daemon


def _revealing_intervals(
    record: RunRecord, steady: RestPart, trials: Iterable[MeasuredTrial]
) -> tuple[float, float] | None:
    """Return the mean hello interval that the broken paths waited for, and that of all ports."""
    run_map = record.links.map
    rates = by_port(record, steady.tables["wire"], hello_rates(steady))
    forwarding = Forwarding.from_snapshot(run_map.size, steady.tables["routes"])
    load = route_load(forwarding, cost_matrix(record.topology), detours=True)
    ports = record.ports(steady.arm).towards
    heard = rates > 0
    waited = total = 0.0
    for trial in trials:
        event = trial.failure.events[0]
        paths = np.zeros_like(rates)  # that waited, by port
        of_routers = [(r, hop) for r in event.routers for hop in run_map.exits[r]]
        of_links = [way for number in event.links for way in run_map.links[number].directions]
        for ways, sent in ((of_routers, load.detour), (of_links, load.link)):
            for router, hop in ways:
                arriving = sent[neighbour_of(hop), router] * run_map.share(reverse((router, hop)))
                paths[cell(router, ports[router][hop].number)] += arriving
        used = heard & (paths > 0)
        intervals = 1 / rates[used]
        if record.confirms(steady.arm) and used.any():
            intervals[:] = intervals.min()  # the first neighbour to notice makes the others probe
        waited += float(np.dot(paths[used], intervals))
        total += float(paths[used].sum())
    return (waited / total, heard.sum() / rates.sum()) if total else None

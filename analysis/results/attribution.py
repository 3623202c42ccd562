"""Splits an arm's gain into what it owes to repair, to detection and to centrality."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from agents.policies import POLICIES
from analysis.centrality.route_load import route_load
from analysis.record.events import Damage
from analysis.record.forwarding import Forwarding
from analysis.record.run_record import Arm, Part, RunRecord
from analysis.results.control_cost import by_port, hello_rates
from analysis.results.reductions import Pairs, Rows

_DETECTION = "through_failed_path_seconds"
_FIELDS = "gain_from_repair", "gain_from_detection", "gain_from_centrality", "gain_split"
_MEAN_WAIT = 0.5  # intervals from a failure until the next hello is overdue


def split_gain(
    record: RunRecord, arm: int, rows: Sequence[Rows], steady: Mapping[int, Part]
) -> dict[str, Any]:
    """Return three shares of the baseline's path-seconds, which add up to the reduction.

    Centrality's share is by how much detection would be slower with equal hello intervals.
    """
    pairs = Pairs(record, arm, rows[0], rows[arm])
    lost, detecting = pairs.totals("loss_path_seconds"), pairs.totals(_DETECTION)
    slowdowns = [_slowdown_untuned(record, each, rows, steady.get(each)) for each in (0, arm)]
    if not (arm and lost[0] and slowdowns[0] and slowdowns[1]):
        return dict.fromkeys(_FIELDS)
    (base_slowdown, base_measured), (slowdown, measured) = slowdowns[0], slowdowns[1]
    sooner = (detecting[0] - detecting[1]) / lost[0]
    centrality = (detecting[1] * (slowdown - 1) - detecting[0] * (base_slowdown - 1)) / lost[0]
    basis = "measured" if measured and base_measured else "estimated"
    values = 1 - lost[1] / lost[0] - sooner, sooner - centrality, centrality, basis
    return dict(zip(_FIELDS, values, strict=True))


def _tunes(arm: Arm) -> bool:
    return arm.policy not in POLICIES or POLICIES[arm.policy].tunes


def _confirms(arm: Arm) -> bool:
    return any(arm.ours) and arm.policy in POLICIES and POLICIES[arm.policy].confirm


def _slowdown_untuned(
    record: RunRecord, number: int, rows: Sequence[Rows], steady: Part | None
) -> tuple[float, bool] | None:
    """Return how many times longer detection takes untuned, and whether an arm measured that."""
    arm = record.arms[number]
    if not _tunes(arm):
        return 1.0, True
    for twin, other in enumerate(record.arms):
        if (other.daemon, _confirms(other)) == (arm.daemon, _confirms(arm)) and not _tunes(other):
            untuned, tuned = Pairs(record, number, rows[twin], rows[number]).totals(_DETECTION)
            if tuned:
                return untuned / tuned, True
    detecting = sum(row[_DETECTION] for row in rows[number].values())
    if not detecting:
        return 1.0, True
    if _confirms(arm) and steady and steady.meta.get("probe_rate"):
        return None  # the intervals do not say how soon the traffic revealed the failures
    intervals = steady and _revealing_intervals(record, steady, rows[number])
    if not intervals:
        return None
    revealing, even = intervals
    if not _confirms(arm):
        return even / revealing, False
    # Only the wait for the first missing hello depends on the interval. The probes do not.
    paths = sum(row["paths_broken"] for row in rows[number].values())
    return 1 + _MEAN_WAIT * (even - revealing) * paths / detecting, False


def _revealing_intervals(record: RunRecord, steady: Part, rows: Rows) -> tuple[float, float] | None:
    """Return the mean hello interval that the broken paths waited for, and that of all ports."""
    rates = by_port(record, steady.tables["wire"], hello_rates(steady))
    forwarding = Forwarding.from_snapshot(len(rates), steady.tables["routes"])
    load = route_load(forwarding, Damage(record.topology).costs(), detours=True)
    ports, heard = record.ports(steady.arm).towards, rates > 0
    waited = total = 0.0
    for number in rows:
        event = record.failures[record.trials[number].failure].events[0]
        paths = np.zeros_like(rates)  # that waited, by port
        for router in event.routers:
            for neighbour, port in ports[router].items():
                paths[router, port.number] += load.detour[neighbour, router]
        for a, b, _ in (record.topology.ever.links[link] for link in event.links):
            paths[a, ports[a][b].number] += load.link[b, a]
            paths[b, ports[b][a].number] += load.link[a, b]
        used = heard & (paths > 0)
        intervals = 1 / rates[used]
        if _confirms(record.arms[steady.arm]) and used.any():
            intervals[:] = intervals.min()  # the first neighbour to notice makes the others probe
        waited += float(np.dot(paths[used], intervals))
        total += float(paths[used].sum())
    return (waited / total, heard.sum() / rates.sum()) if total else None

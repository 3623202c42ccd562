"""Makes the counts that a locator learns from, and chooses its sensors."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.abc.activity import Activity, MatrixActivity
from analysis.abc.locating.cases import root_shares
from analysis.abc.simulated import SimulatedTraffic
from analysis.arrays import Floats
from analysis.progress import counted
from topologies import Topology

_VOLUME_RANGE = 4.0  # the traffic of a window is up to so many times more or less than usual
_OUTLIER = 3.0  # times the distance from the median that four in five windows keep within
_OTHERS = 15
_LEAST_VARIANCE = 0.05
_SHORTLIST = 100  # sensors that are weighed together; any more are taken by their own merit


def busiest_others(
    topology: Topology,
    suspects: Sequence[int],
    activity: Activity | MatrixActivity,
    transactions: int,
    rng: np.random.Generator,
) -> list[int]:
    """Name the routers whose failure must not pass for good health, or for a suspect's."""
    packets = activity.draw(len(topology.nodes), transactions, rng)
    usual = SimulatedTraffic(topology).carry(*packets).exact
    ranked = np.argsort(-usual, kind="stable").tolist()
    return [router for router in ranked if router not in suspects and usual[router]][:_OTHERS]


def simulate(
    topology: Topology,
    failed: Sequence[int],
    activity: Activity | MatrixActivity,
    transactions: int,
    intervals: int,
    rng: np.random.Generator,
) -> Floats:
    """Return counts by case, interval and router: for no failure, and then for each of `failed`.

    Every interval breaks ties between equal paths anew, as no model knows how daemons will. Its
    cases all have the same packets, so that they differ by the failure alone.
    """
    size = len(topology.nodes)
    readings = np.empty((len(failed) + 1, intervals, size))
    for number in counted(range(intervals), "simulating traffic"):
        whole = SimulatedTraffic(topology, int(rng.integers(2**31)))
        packets = activity.draw(
            size, round(transactions * _VOLUME_RANGE ** rng.uniform(-1, 1)), rng
        )
        readings[0, number] = whole.carry(*packets).exact
        for case, router in enumerate(failed, 1):
            readings[case, number] = whole.without([router]).carry(*packets).exact
    return readings


def without_outliers(normal: Floats) -> Floats:
    """Leave out windows far from the rest, or an unnoticed failure would pass as normal."""
    roots = root_shares(normal)
    distances = np.linalg.norm(roots - np.median(roots, axis=0), axis=1)
    kept: Floats = normal[distances <= _OUTLIER * np.quantile(distances, 0.8) + 1]
    return kept


def on_top_of(normal: Floats, simulated: Floats) -> Floats:
    """Add what each simulated failure changed to windows that were counted in good health.

    A real network has other totals than the simulation, so the changes are scaled to each window.
    """
    rows = np.arange(max(len(normal), simulated.shape[1]))
    normal = normal[rows % len(normal)]
    simulated = simulated[:, rows % simulated.shape[1]]
    scale = normal.sum(axis=1) / np.maximum(simulated[0].sum(axis=1), 1)
    readings: Floats = np.maximum(normal + (simulated - simulated[0]) * scale[:, np.newaxis], 0)
    return readings


def most_telling(
    readings: Floats, is_dead: NDArray[np.bool_], answers: int, count: int
) -> list[int]:
    """Choose, greedily, the sensors that most reduce a bound on confusing two cases.

    The first `answers` cases must be told from all others. `is_dead` marks, by case and sensor,
    the router that has failed: it writes no count, so other sensors must notice.
    """
    roots = root_shares(readings)
    first, second = np.triu_indices(len(roots), 1)
    first, second = first[first < answers], second[first < answers]
    mean = roots.mean(axis=1)
    variance = roots.var(axis=1) + _LEAST_VARIANCE
    gaps = mean[first] - mean[second]
    is_seen = ~(is_dead[first] | is_dead[second])
    merit = (is_seen * gaps**2 / (variance[first] + variance[second])).max(axis=0)
    ranked = np.argsort(-merit, kind="stable")
    shortlist = ranked[:_SHORTLIST]
    # Ties move many sensors together. So what a chosen sensor explains is taken out of the others.
    noise = _LEAST_VARIANCE * np.eye(len(shortlist))
    spreads = np.array([np.cov(each[:, shortlist].T, bias=True) + noise for each in roots])
    spread = spreads[first] + spreads[second]
    gaps = gaps[:, shortlist]
    is_seen = is_seen[:, shortlist]
    separation = np.zeros((len(first), 1))
    chosen = list[int]()
    for _ in range(min(count, len(shortlist))):
        left = np.maximum(np.diagonal(spread, axis1=1, axis2=2), _LEAST_VARIANCE)
        gain = is_seen * gaps**2 / left / 4
        confusion = np.logaddexp.reduce(-(separation + gain), axis=0)
        confusion[chosen] = np.inf
        chosen.append(best := int(confusion.argmin()))
        separation += gain[:, [best]]
        explained = spread[:, :, best] / left[:, [best]] * is_seen[:, [best]]
        gaps = gaps - explained * gaps[:, [best]]
        spread = spread - explained[:, :, np.newaxis] * spread[:, np.newaxis, best]
    return [*shortlist[chosen].tolist(), *ranked[_SHORTLIST:count].tolist()]

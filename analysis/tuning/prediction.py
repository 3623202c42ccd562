"""Predicts what hello intervals gain against the base interval everywhere.

A failure is taken to cost the traffic that can be rerouted, times the hello interval that reveals
it. That leaves out the repair itself, which no hello shortens.
"""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.loss.sample import mix_shares
from analysis.network.splits import weak_spots
from analysis.tuning.stakes import Stakes
from topologies import Topology

_LEAST_GAIN = 0.03  # the model is no more exact than this
_ROUNDING = 0.005


class WorstCase(NamedTuple):
    """The failure whose loss grows by the largest factor."""

    routers: tuple[int, ...]  # one that fails, or the two ends of a link
    factor: float


class Prediction(NamedTuple):
    """Reductions of the loss. Each is None if no such failure breaks a path that can be mended."""

    mix: float | None
    links: float | None
    routers: float | None
    bypassed_routers: float | None  # only those whose loss leaves the map connected
    worst_case: WorstCase | None
    slowest_repair: float  # the longest interval on a link with a way round, in base intervals

    @property
    def is_worth_applying(self) -> bool:
        harms = any((gain or 0.0) < -_ROUNDING for gain in (self.links, self.routers))
        return (self.mix or 0.0) >= _LEAST_GAIN and not harms


def predict(topology: Topology, stakes: Stakes, slowing: Floats, link_share: float) -> Prediction:
    """Predict from `slowing`, whose [u, v] is the interval of v's hellos to u, over the base."""
    a, b = np.array([link[:2] for link in topology.links]).T
    # Each array has the loss of every failure: untuned in its first row, and tuned in its second.
    links = np.array([(x := stakes.link * by)[a, b] + x[b, a] for by in (1.0, slowing)])
    routers = np.array([(stakes.router * by).sum(axis=0) for by in (1.0, slowing)])
    mix = np.hstack([links, routers]) * mix_shares(len(a), len(slowing), link_share)
    splitting = list(weak_spots(topology).routers)
    failures = [*zip(a.tolist(), b.tolist(), strict=True), *((r,) for r in range(len(slowing)))]
    return Prediction(
        _reduction(mix),
        _reduction(links),
        _reduction(routers),
        _reduction(np.delete(routers, splitting, axis=1)),
        _worst_case(failures, mix),
        float(slowing[stakes.has_way_round | (stakes.link > 0)].max(initial=0.0)) or 1.0,
    )


def _reduction(losses: Floats) -> float | None:
    untuned, tuned = losses.sum(axis=1)
    return float(1 - tuned / untuned) if untuned else None


def _worst_case(failures: list[tuple[int, ...]], losses: Floats) -> WorstCase | None:
    """Of failures that grow alike, as those at the bound do, take the one that costs most."""
    cases = [
        (round(float(tuned / untuned), 6), tuned, failure)
        for failure, untuned, tuned in zip(failures, *losses, strict=True)
        if untuned
    ]
    return WorstCase(max(cases)[2], max(cases)[0]) if cases else None

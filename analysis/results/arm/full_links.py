"""Which links an arm's routes fill beyond their capacity, and what those drop."""

from dataclasses import dataclass, field

import numpy as np

from analysis.loss.congestion import Load
from analysis.network.hops import lane_of, neighbour_of
from analysis.results.measurements import Measurements

_MOST_LISTED = 50


@dataclass(frozen=True)
class FullLink:
    """The fullest link once a failure is repaired, or with no failure at rest."""

    failure: str | None
    a: str  # The router that sends.
    b: str
    lane: int  # Which of their parallel links it is, from 0.
    utilisation: float  # What it is offered, over its capacity.
    dropped_share: float  # Of all traffic, by all links that are full then.


@dataclass(frozen=True)
class FullLinks:
    """All are empty if no link's capacity is known."""

    congested_share: float | None = None
    rest_utilisation: float | None = None  # Of the fullest link.
    worst_utilisation: float | None = None  # The same once any failure is repaired.
    full_links: list[FullLink] = field(default_factory=list)  # Those that drop most come first.

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "FullLinks":
        if not measured.capacities:
            return cls()
        trials = measured.trials[arm].values()
        loads: list[tuple[str | None, Load]] = [
            (trial.failure.name, trial.loss.load) for trial in trials if trial.loss.load
        ]
        worst = max((load.utilisation for _, load in loads), default=None)
        at_rest = measured.rest[arm].load if arm in measured.rest else None
        if at_rest:
            loads.append((None, at_rest))
        loads.sort(key=lambda each: -each[1].dropped)
        full: dict[str | None, FullLink] = {}
        for failure, load in loads:
            if load.dropped and load.utilisation > 1:
                full.setdefault(failure, _named(measured, failure, load))
        dropped = measured.grid(arm, lambda t: t.loss.load.dropped if t.loss.load else np.nan)
        return cls(
            measured.sample.share(dropped).value,
            at_rest.utilisation if at_rest else None,
            worst,
            [*full.values()][:_MOST_LISTED],
        )


def _named(measured: Measurements, failure: str | None, load: Load) -> FullLink:
    nodes = measured.record.topology.nodes
    router, hop = load.fullest
    ends = nodes[router], nodes[neighbour_of(hop)]
    return FullLink(failure, *ends, lane_of(hop), load.utilisation, load.dropped)

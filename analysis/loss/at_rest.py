"""What is lost while nothing fails."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.loss.broken_paths import CAUSES, Curve
from analysis.loss.history import History
from analysis.loss.probes import Probed, probed_at_rest
from analysis.loss.statistics import Bounds, Estimate, half_width
from analysis.network.demand import Demand
from analysis.network.forwarding import distances
from analysis.record.parts import RestPart
from analysis.record.run_record import RunRecord

MAX_FAILURES_PER_HOUR = 3600
_IN_OUTAGE = CAUSES.index("through_failed")
_BATCHES = 10  # There are few, so that each is much longer than a false alarm or a route change.
# By the rule of three, what a window never showed may still happen up to three times in another.
_UNSEEN = 3
_HELLOS_TO_RECOVER = 2


@dataclass(frozen=True)
class RestLoss:
    """The loss in an arm's window at rest, in paths or weighted by their demand."""

    curve: Curve
    window: float
    traffic: float  # All that the connected pairs send.
    undelivered: Estimate  # How much of that does not arrive, in the long run.
    broken: float  # The mean of the broken paths, with those over a link in an outage.
    flapping: float  # The mean of the broken paths without those.
    probed: Probed | None  # What test packets lost, as a share of the traffic.


def loss_at_rest(record: RunRecord, steady: RestPart, demand: Demand | None) -> RestLoss | None:
    """Return None for a record of release 1d90828, which did not keep the window's changes."""
    if "changes" not in steady.tables:
        return None
    history = History(record, steady.tables)
    window = steady.facts.window
    curve = history.replay(demand)
    reach = next(history.reaches(demand))
    breaking = history.replay_with_outages_breaking(demand) if record.links.has_outages else curve
    broken = breaking.area(window) / window
    batches = curve.undelivered_between(np.linspace(0, window, _BATCHES + 1)) * _BATCHES / window
    mean = float(batches.mean())
    margin = half_width(batches.tolist(), 0.95)
    unseen = 0.0
    if record.links.are_unreliable:
        hops = np.nan_to_num(distances((reach.costs > 0).astype(np.int32)), posinf=0.0).mean()
        on_a_link = reach.weights.sum() * hops / len(record.links.map.first_links)
        a_false_alarm = on_a_link * _HELLOS_TO_RECOVER * record.scenario.timers.hello
        unseen = _UNSEEN * float(a_false_alarm) / window
    traffic = float(reach.weights.sum())
    interval = Bounds(max(mean - margin, 0.0), min(mean + math.hypot(margin, unseen), traffic))
    return RestLoss(
        curve,
        window,
        traffic,
        Estimate(mean, interval),
        float(broken.sum()),
        float(np.delete(broken, _IN_OUTAGE).sum()),
        probed_at_rest(record, steady, demand, reach),
    )

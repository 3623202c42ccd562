"""What is lost while nothing fails."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.loss.broken_paths import Curve, Reach
from analysis.loss.fates import THROUGH_FAILED
from analysis.loss.history import History
from analysis.loss.probes import Probed, probed_at_rest
from analysis.loss.statistics import Bounds, Estimate, half_width
from analysis.network.demand import Demand
from analysis.network.forwarding import distances
from analysis.record.parts import RestPart
from analysis.record.run_record import RunRecord

MAX_FAILURES_PER_HOUR = 3600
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
    computed: Estimate  # The share of that which does not arrive, in the long run.
    by_path: Floats | None  # The same share by destination and source; None if nothing is lost.
    broken: float  # The mean of the broken paths, with those over a link in an outage.
    flapping: float  # The mean of the broken paths without those.
    probed: Probed | None  # What test packets lost, as a share of the traffic.

    @property
    def packets_agree(self) -> bool | None:
        return self.probed.agrees_with(self.computed.value or 0.0) if self.probed else None

    @property
    def share(self) -> Estimate:
        """The computed share, or that of the test packets if they contradict it."""
        if self.probed and not self.packets_agree:
            margin = 2 * self.probed.standard_error(self.computed.value or 0.0)
            return Estimate.of_loss(self.probed.lost, margin)
        return self.computed


def loss_at_rest(
    record: RunRecord, steady: RestPart, history: History, demand: Demand | None
) -> RestLoss:
    window = steady.facts.window
    curve = history.replay(demand)
    reach = next(history.reaches(demand))
    breaking = history.replay_with_outages_breaking(demand) if record.links.has_outages else curve
    broken = breaking.area(window) / window
    traffic = float(reach.weights.sum())
    lost = curve.undelivered_between(np.linspace(0, window, _BATCHES + 1))
    shares = lost * _BATCHES / window / traffic
    mean = float(shares.mean())
    margin = half_width(shares.tolist(), 0.95)
    unseen = _UNSEEN * _false_alarm_seconds(record, steady.arm, reach) / window
    interval = Bounds(max(mean - margin, 0.0), min(mean + math.hypot(margin, unseen), 1.0))
    by_path = None
    if mean:
        # What comes and goes, such as outages and false alarms, is taken to hit all paths alike.
        by_path = history.lost_at_first(demand)
        by_path += mean - (by_path * reach.weights).sum() / traffic
    return RestLoss(
        curve,
        window,
        traffic,
        Estimate(mean, interval),
        by_path,
        float(broken.sum()),
        float(np.delete(broken, THROUGH_FAILED).sum()),
        probed_at_rest(record, steady, demand, reach),
    )


def _false_alarm_seconds(record: RunRecord, arm: int, reach: Reach) -> float:
    """Estimate what one false alarm costs, in seconds of all traffic. Good links raise none."""
    if not record.links.are_unreliable:
        return 0.0
    hops = np.nan_to_num(distances((reach.costs > 0).astype(np.int32)), posinf=0.0).mean()
    on_a_link = float(hops) / len(record.links.map.first_links)
    return on_a_link * _HELLOS_TO_RECOVER * record.timers(arm).hello

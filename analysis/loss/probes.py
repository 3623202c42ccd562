"""What the test packets lost. That checks the loss which is computed from the routes."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.loss.broken_paths import Reach
from analysis.network.demand import Demand
from analysis.network.events import Event
from analysis.network.probe_patterns import SPACINGS
from analysis.record.parts import Part
from analysis.record.run_record import RunRecord

_TOLERANCE = 0.05
_STANDARD_ERRORS = 3


class Probed(NamedTuple):
    """A loss that test packets found."""

    lost: float
    grain: float  # The loss that one packet stands for, or those packets that share their luck.

    def standard_error(self, computed: float = 0.0) -> float:
        return math.sqrt(max(computed, self.lost) * self.grain)

    def agrees_with(self, computed: float) -> bool:
        """Whether they are within 5% of each other, or within the packets' sampling error."""
        allowed = max(_TOLERANCE * computed, _STANDARD_ERRORS * self.standard_error(computed))
        return abs(self.lost - computed) <= allowed


def in_all(each_trial: Iterable[Probed | None]) -> Probed | None:
    probed = [each for each in each_trial if each]
    return probed[0]._replace(lost=sum(each.lost for each in probed)) if probed else None


def probed_in_trial(
    record: RunRecord,
    part: Part,
    demand: Demand | None,
    events: Sequence[Event],
    reaches: Iterable[Reach],
) -> Probed | None:
    """Return path-seconds, or with a `demand` demand-seconds, of the pairs that count."""
    if "packets" not in part.tables or not (worth := _worth(record, part, demand)):
        return None
    packets = record.links.map.destinations.read(part.tables["packets"])
    seconds, grain = worth
    lost = ~packets["delivered"].astype(bool)
    pairs = tuple(packets[key][lost].astype(np.intp) for key in ("destination", "source"))
    stages = np.searchsorted([event.at for event in events], packets["time"][lost], side="right")
    by_stage = (
        float(reach.weights[pairs] @ (seconds[pairs] * (stages == stage)))
        for stage, reach in enumerate(reaches, 1)
    )
    return Probed(sum(by_stage), grain)


def probed_at_rest(
    record: RunRecord, steady: Part, demand: Demand | None, reach: Reach
) -> Probed | None:
    """Return the share of the traffic that was lost in the window."""
    if "probes" not in steady.tables or not (worth := _worth(record, steady, demand)):
        return None
    probes = record.links.map.destinations.read(steady.tables["probes"])
    seconds, grain = worth
    pairs = tuple(probes[key].astype(np.intp) for key in ("destination", "source"))
    each = reach.weights[pairs] * seconds[pairs]
    sent, lost = (float(each @ probes[key].astype(np.float64)) for key in ("sent", "lost"))
    return Probed(lost / sent, grain / sent) if sent else None


def _worth(record: RunRecord, part: Part, demand: Demand | None) -> tuple[Floats, float] | None:
    """Return the seconds between each path's packets, and the grain of the loss that they show.

    Return None if some pair that counts was sent no test packets.
    """
    every_pair = Demand.between_all(np.ones(len(record.topology.nodes)))
    probed = record.demand or every_pair
    wanted = demand or every_pair
    rate = part.facts.probe_rate
    if not (rate and probed.sent[wanted.sent > 0].all()):
        return None
    spread = record.links.map.destinations.spread
    seconds = probed.total / np.where(spread(probed.sent) > 0, spread(probed.sent), np.inf) / rate
    a_packet = float((spread(wanted.sent) ** 2 * seconds).sum() / wanted.total)
    return seconds, a_packet * SPACINGS[record.scenario.probe_pattern].dispersion

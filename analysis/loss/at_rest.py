"""What is lost while nothing fails, and what that and the failures come to in a day."""

from collections.abc import Iterator, Sequence

import numpy as np

from analysis.loss.broken_paths import CAUSES, Curve, Reach, replay_stages
from analysis.record.demand import Demand
from analysis.record.events import Damage
from analysis.record.forwarding import Forwarding
from analysis.record.run_record import Part, RunRecord

MAX_FAILURES_PER_HOUR = 3600
_HOUR, _HOURS_A_DAY = 3600, 24
_IN_OUTAGE = CAUSES.index("through_failed")


def loss_at_rest(record: RunRecord, steady: Part, demand: Demand | None = None) -> Curve | None:
    """Replay the window, in which a path over a link in an outage is broken too.

    Return None for a record of release 1d90828 that did not keep the window's route changes.
    """
    if "changes" not in steady.tables:
        return None
    forwarding = Forwarding.from_snapshot(len(record.topology.nodes), steady.tables["routes"])
    changes = forwarding.decode(steady.tables["changes"])
    reach, outages = Reach(Damage(record.topology), demand), steady.tables.get("outages")
    columns = [outages[key] for key in ("time", "router", "neighbour", "out")] if outages else []
    turns: dict[float, list[tuple[int, int, bool]]] = {0.0: []}
    for time, router, neighbour, out in zip(*columns, strict=True):
        turns.setdefault(time, []).append((router, neighbour, out))
    exists = reach.passable.copy()

    def stages() -> Iterator[Reach]:
        for turn in turns.values():
            for router, neighbour, out in turn:
                reach.passable[router, neighbour] = exists[router, neighbour] and not out
            yield reach

    return replay_stages(forwarding, changes, list(turns), stages())


def rest_figures(
    unit: str,
    at_rest: Curve | None,
    window: float,
    trials: Sequence[tuple[float, float]],
    failures_per_hour: float | None,
) -> dict[str, float | None]:
    """Give the loss an hour at rest, and a day with failures, from each trial's loss and duration.

    A trial also saw the routes that flap at rest, and those must not count twice. It did not count
    the paths over a link in an outage.
    """
    an_hour = a_day = None
    if at_rest:
        a_second = at_rest.area(window) / window
        an_hour, flapping = float(a_second.sum()) * _HOUR, np.delete(a_second, _IN_OUTAGE).sum()
        if failures_per_hour == 0 or (failures_per_hour and trials):
            net = [loss - flapping * duration for loss, duration in trials]
            a_failure = max(float(np.mean(net or 0.0)), 0.0)
            a_day = _HOURS_A_DAY * (an_hour + failures_per_hour * a_failure)
    return {
        "window_seconds": window or None,
        f"rest_{unit}_seconds_per_hour": an_hour,
        f"expected_{unit}_seconds_per_day": a_day,
    }

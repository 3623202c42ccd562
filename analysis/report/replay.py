"""The data behind the report's replay: what is broken where, frame by frame."""

from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.centrality.route_load import route_load
from analysis.loss.broken_paths import Reach
from analysis.record.events import Damage
from analysis.record.forwarding import Forwarding
from analysis.record.run_record import Part, events_as_applied
from analysis.report.figures.run_figures import failure_label
from analysis.results.run import Results, losses_of

_FRAMES = 48
_BUDGET = 60_000  # routers times frames; it keeps the file small and the analysis quick


def replay_data(results: Results, points: Floats) -> dict[str, Any]:
    record, topology = results.record, results.record.topology
    size, arms = len(topology.nodes), range(len(record.arms))
    most = int(np.clip(_BUDGET * min(1, 150 / size) // (size * _FRAMES * len(arms)), 1, 8))
    finished = sorted({number for losses in losses_of(results) for number in losses})[:most]
    span = np.ptp(points, axis=0).max() or 1.0
    scaled = (points - points.min(axis=0)) / span * 1000
    trials = []
    for number in finished:
        parts = {a: record.read(a, number) for a in arms if number in losses_of(results)[a]}
        end = max(part.meta["duration"] for part in parts.values())
        times = np.append(-0.5, np.linspace(0, end, _FRAMES - 1).round(2))
        trials.append(
            {
                "number": number,
                "name": failure_label(results, record.failures[record.trials[number].failure].name),
                "times": times.tolist(),
                "frames": {arm: _frames(results, part, times) for arm, part in parts.items()},
            }
        )
    routers = [results.routers[results.routers["arm"] == arm.name] for arm in record.arms]
    facts = {
        "lc_installed": "load centrality",
        "hello_interval": "hello interval (s)",
        "abc": "flows",
    }
    return {
        "names": [topology.label(node) for node in topology.nodes],
        "points": np.column_stack([scaled[:, 0], scaled[:, 1].max() - scaled[:, 1]])
        .round()
        .tolist(),
        "links": [[a, b] for a, b, _ in topology.links],
        "arms": [
            {
                "name": arm.name,
                "facts": {
                    title: [None if np.isnan(x) else round(x, 2) for x in frame[column]]
                    for column, title in facts.items()
                    if column in frame
                },
            }
            for arm, frame in zip(record.arms, routers, strict=True)
        ],
        "trials": trials,
    }


def _frames(results: Results, part: Part, times: Floats) -> list[dict[str, Any] | None]:
    """Describe the network at each time. None stands for a frame equal to the one before."""
    topology, events = results.record.topology, events_as_applied(results.record, part)
    forwarding = Forwarding.from_snapshot(len(topology.nodes), part.tables["routes"])
    changes, damage = forwarding.decode(part.tables["changes"]), Damage(topology)
    ends = np.array([link[:2] for link in topology.links]).T
    frames: list[dict[str, Any] | None] = []
    costs, shown = damage.costs(), None
    for time in times:
        due = [event for event in events if event.at <= time]
        state = len(due), int(np.sum(changes.time <= time))
        if state == shown:
            frames.append(None)
            continue
        shown = state
        for event in due:
            damage.apply(event)
        forwarding.apply(changes, time)
        reach = Reach(damage)
        broken, flow = reach.broken_by_source(forwarding), route_load(forwarding, costs).link
        frames.append(
            {
                "total": round(float(broken.sum())),
                "broken": np.ceil(broken - 1e-9).astype(int).tolist(),
                "flow": (flow + flow.T)[ends[0], ends[1]].round().astype(int).tolist(),
                "failed": list(damage.routers),
                "cut": np.flatnonzero(reach.costs[ends[0], ends[1]] == 0).tolist(),
            }
        )
    return frames

"""The data behind the report's replay: what is broken where, frame by frame."""

from collections import deque
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.centrality.route_load import route_load
from analysis.loss.broken_paths import Reach
from analysis.network.forwarding import Changes, Forwarding
from analysis.network.hops import cell, hops_in
from analysis.record.parts import TrialPart
from analysis.record.run_record import RunRecord
from analysis.report.figures.colours import looks_of
from analysis.results.run import Results, measurements_of

_FRAMES = 32
_STEP = 0.01  # of the slider, in seconds
_BEFORE = -0.25
_BUDGET = 60_000  # routers times frames; it keeps the file small and the analysis quick


def replay_data(results: Results, points: Floats) -> dict[str, Any]:
    record = results.record
    topology = results.record.topology
    size = len(topology.nodes)
    arms = range(len(record.arms))
    most = int(np.clip(_BUDGET * min(1, 150 / size) // (size * _FRAMES * len(arms)), 1, 8))
    tried = measurements_of(results).trials
    finished = sorted({number for trials in tried for number in trials})
    finished = finished[: min(most, len(record.failures))]
    span = np.ptp(points, axis=0).max() or 1.0
    scaled = (points - points.min(axis=0)) / span * 1000
    trials = []
    for number in finished:
        parts = {arm: tried[arm][number].part for arm in arms if number in tried[arm]}
        trials.append(
            {
                "name": results.result.label(record.failure_of(number).name),
                "frames": {arm: _frames(record, part) for arm, part in parts.items()},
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
        "links": [[a, b] for a, b, _ in topology.ever.links],
        "arms": [
            {
                "name": arm.name,
                "colour": looks_of(record.arms)[arm.name].colour,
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


def _frames(record: RunRecord, part: TrialPart) -> list[dict[str, Any]]:
    """Describe the network before the failure, and at moments when it had just changed."""
    topology = record.topology
    events = record.events_in(part)
    forwarding = record.links.routes_in(part.tables["routes"])
    changes = forwarding.decode(part.tables["changes"])
    state = record.links.state()
    a, b = np.array([link[:2] for link in topology.ever.links]).T
    frames = []
    waiting = deque(events)
    reach = Reach(state)
    for time in (_BEFORE, *_moments(changes, [event.at for event in events])):
        while waiting and waiting[0].at <= time:
            state.apply(waiting.popleft())
            if not waiting or waiting[0].at > time:
                reach = Reach(state)
        forwarding.apply(changes, time)
        broken = reach.broken_by_pair(forwarding)[: len(topology.nodes)]
        doomed = _broken_paths_on_links(forwarding, reach, broken)
        flow = route_load(forwarding, reach.costs).link
        frames.append(
            {
                "time": time,
                "total": round(float(broken.sum()), 1),
                "broken": _whole(broken.sum(axis=0)),
                "doomed": _whole(doomed[a, b] + doomed[b, a]),
                "flow": _whole(flow[a, b] + flow[b, a]),
                "noticed": np.unique(changes.router[changes.time <= time]).tolist(),
                "failed": state.failed_routers,
                "cut": np.flatnonzero(reach.costs[a, b] == 0).tolist(),
            }
        )
    return frames


def _moments(changes: Changes, event_times: list[float]) -> list[float]:
    """Choose the slider's steps to show: some evenly by changes, and those that last longest."""
    steps = np.unique(np.ceil(changes.time.clip(0) / _STEP))
    if len(steps) > _FRAMES:
        lasting = np.argsort(np.diff(steps, append=np.inf))[-_FRAMES // 2 :]
        steps = steps[[*lasting, *np.linspace(0, len(steps) - 1, _FRAMES // 2, dtype=int)]]
    chosen = np.union1d(steps, np.ceil(np.array(event_times[:_FRAMES]) / _STEP))
    return [round(float(step) * _STEP, 2) for step in chosen]


def _broken_paths_on_links(forwarding: Forwarding, reach: Reach, broken: Floats) -> Floats:
    """Count the broken paths that each router sends to each neighbour, by following them."""
    size = len(broken)
    table = forwarding.encode(forwarding.contents(forwarding.hops))
    to, router, hop = (table[k].astype(np.intp) for k in ("destination", "router", "next_hop"))
    rows = broken[to, router] > 0
    works = reach.passable[cell(router, hops_in(table, "next_hop"))][rows]
    to = to[rows]
    router = router[rows]
    hop = hop[rows]
    here = to * size + router
    there = to * size + hop
    split = 1 / np.bincount(here)[here]
    paths = (broken > 0).ravel().astype(float)
    sent = np.zeros(len(here))
    for _ in range(size):
        moving = paths[here] * split
        if not moving.any():
            break
        sent += moving
        paths = np.bincount(there, moving * works, size * size).astype(float)
    # A path that loops is counted once, however often it comes by.
    sent = np.minimum(sent * np.where(works, broken[to, hop], 1.0), broken.sum(axis=1)[to])
    return np.bincount(router * size + hop, sent, size * size).reshape(size, size).astype(float)


def _whole(values: Floats) -> list[int]:
    return [int(value) for value in np.ceil(values - 1e-9)]

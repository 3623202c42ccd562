"""What one trial lost."""

from typing import Any, NamedTuple

import numpy as np

from analysis.arrays import Floats, Table
from analysis.loss.broken_paths import CAUSES, Curve, Reach, broken_over_time
from analysis.record.events import Damage, Event
from analysis.record.forwarding import Forwarding
from analysis.record.run_record import Part, RunRecord, events_as_applied
from topologies import Topology


class TrialLoss(NamedTuple):
    curve: Curve  # from the kernel's time-stamped changes
    dump_times: Floats
    dumped: Floats  # broken paths in each dump, by cause
    figures: dict[str, Any]


def trial_loss(record: RunRecord, part: Part) -> TrialLoss:
    topology, events, end = record.topology, events_as_applied(record, part), part.meta["duration"]
    before = part.tables["routes"]

    def replay(table: str) -> Curve:
        forwarding = Forwarding.from_snapshot(len(topology.nodes), before)
        changes = forwarding.decode(part.tables[table])
        return broken_over_time(forwarding, changes, events, Damage(topology))

    curve, dump_times = replay("changes"), np.array(part.meta["dump_times"])
    dumped, area = replay("dumps").at(dump_times), curve.area(end)
    broken = np.flatnonzero(curve.broken.sum(axis=1) > 1e-6)
    recovered = not len(broken) or broken[-1] + 1 < len(curve.time)
    repaired_at = None
    if recovered:
        repaired_at = float(curve.time[broken[-1] + 1]) if len(broken) else 0.0
    reaches = _reaches(topology, events)
    figures = {
        "paths_broken": float(curve.broken[0].sum()),
        "unrepairable_pairs": max(reach.unrepairable_pairs for reach in reaches),
        "loss": float(dumped.sum()),
        "loss_path_seconds": float(area.sum()),
        **{f"{cause}_path_seconds": float(x) for cause, x in zip(CAUSES, area, strict=True)},
        "repaired_at": repaired_at,
        "recovered": bool(recovered),
    }
    if "packets" in part.tables and part.meta.get("probe_rate"):
        lost = _lost_probes(part.tables["packets"], events, reaches)
        pairs = len(topology.nodes) * (len(topology.nodes) - 1)
        figures["probe_path_seconds"] = lost * pairs / part.meta["probe_rate"]
    return TrialLoss(curve, dump_times, dumped, figures)


def _reaches(topology: Topology, events: list[Event]) -> list[Reach]:
    damage, reaches = Damage(topology), []
    for event in events:
        damage.apply(event)
        reaches.append(Reach(damage))
    return reaches


def _lost_probes(packets: Table, events: list[Event], reaches: list[Reach]) -> int:
    """Count the probes lost after the failure, between routers that were still connected."""
    source, destination = (packets[key].astype(np.intp) for key in ("source", "destination"))
    stage = np.searchsorted([event.at for event in events], packets["time"], side="right") - 1
    components = np.array([reach.component for reach in reaches])
    connected = components[stage, source] == components[stage, destination]
    return int(np.sum((stage >= 0) & connected & ~packets["delivered"].astype(bool)))

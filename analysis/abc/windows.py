"""The windows of counts that a locator judges: those of a run, or of a folder of sketch files."""

import logging
from pathlib import Path
from typing import Any

from analysis.abc.counting.live import live_counts
from analysis.abc.counting.window_folder import read_windows
from analysis.abc.locator import Locator, map_digest
from analysis.record.run_record import RunRecord
from topologies import InputError, Topology

Window = tuple[dict[str, Any], dict[str, float]]  # what identifies it, and its counts by router


def sketch_windows(folder: Path, locator: Locator) -> list[Window]:
    def sensor_called(name: str) -> str | None:
        if name in locator.sensors:
            return name
        labelled = [router for router, label in locator.labels.items() if label == name]
        if len(labelled) > 1 and set(labelled) & set(locator.sensors):
            raise InputError(f"{name!r} labels several routers; use an id: {', '.join(labelled)}")
        return labelled[0] if labelled else None

    return [({"window": name}, c) for name, c in read_windows(folder, sensor_called).items()]


def run_windows(folder: Path, locator: Locator) -> list[Window]:
    record = RunRecord(folder)
    if not (settings := record.scenario.abc) or (counts := live_counts(record)).empty:
        raise InputError(f"{folder} holds no flow counts; make it with `loadmesh abc run`")
    if not _may_be_trained_on(locator, record.topology):
        raise InputError(
            f"the model was trained on another map than {record.topology.name}, which {folder} "
            "ran; train one on that with `loadmesh abc train`"
        )
    seed = record.scenario.seed
    offered = {"distribution": settings.activity, "seed": seed, "noise": settings.noise}
    if not locator.normal_windows and not offered.items() <= locator.traffic.items():
        message = "warning: trained on %s, but the run had %s"
        logging.getLogger("loadmesh").warning(message, locator.traffic, offered)
    table = counts.fillna({"trial": -1, "failure": ""})
    return [
        (
            {"trial": int(trial) if failure else None, "failed": failure or None},
            dict(zip(rows["router"], rows["abc"], strict=True)),
        )
        for (_, trial, failure, _), rows in table.groupby(["arm", "trial", "failure", "window"])
    ]


def _may_be_trained_on(locator: Locator, topology: Topology) -> bool:
    if locator.map_digest:
        return locator.map_digest == map_digest(topology)
    # An older model knows its map only by the routers that it names.
    named = {*locator.suspects, *locator.sensors, *locator.others}
    return named <= set(topology.nodes) and locator.labels.items() <= topology.labels.items()

"""Claiming the output folder: a new one, or an unfinished run of the same experiment."""

import contextlib
import fcntl
import json
import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from analysis.record import storage
from analysis.record.run_record import MANIFEST, RunRecord
from analysis.results import campaign, frontier
from testbed.scenario.plan import Plan
from testbed.scenario.reader import validate
from testbed.scenario.settings import Scenario
from topologies import InputError

log = logging.getLogger("loadmesh")
_CHANGED = (
    "{what} has changed since the run in {folder} began, and two versions are never mixed; "
    "choose another folder"
)


@contextlib.contextmanager
def claimed(folder: Path, marker: str) -> Iterator[None]:
    """Hold the folder against other runs. It must be empty, or have `marker` in it."""
    try:
        if not (folder / marker).is_file() and not _holds_only_drafts(folder, marker):
            storage.refuse_existing(folder)
        storage.refuse_links(folder)
        storage.make_folder(folder)
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing to {folder}") from None
        yield
    finally:
        os.close(descriptor)


def _holds_only_drafts(folder: Path, marker: str) -> bool:
    """Say whether a run was cut off here before it had written its first file."""
    draft = re.compile(rf"\.{re.escape(marker)}\.\d+")
    return folder.is_dir() and all(draft.fullmatch(path.name) for path in folder.iterdir())


def open_record(folder: Path, plan: Plan) -> RunRecord:
    if not (folder / MANIFEST).exists():
        storage.write_json(folder / MANIFEST, plan.manifest())
        return RunRecord(folder)
    record = RunRecord(folder)
    require_same_settings(folder, record.manifest, plan.experiment())
    for path in record.set_aside_damaged_parts():
        log.warning("a damaged part is run again; what was left of it is in %s", path)
    return record


def write_index(folder: Path, scenario: Scenario, maps: list[str], errors: dict[str, str]) -> None:
    """Write a campaign's list of maps. A resumed one may gain maps, but never loses one."""
    path = folder / campaign.INDEX
    settings = scenario.model_dump(mode="json")
    if path.exists():
        stored = campaign.read_index(folder)
        before = stored["scenario"] | {"maps": settings["maps"]}
        require_same_settings(folder, {"scenario": before}, {"scenario": settings})
        if gone := set(stored["maps"]) - set(maps):
            raise InputError(f"{folder} holds maps that this run lacks: {', '.join(sorted(gone))}")
    index = {"format": campaign.FORMAT, "scenario": settings, "maps": maps, "errors": errors}
    storage.write_json(path, index)


def as_begun(scenario: Scenario, folder: Path) -> Scenario:
    """Let a run that is resumed keep its time-out, if that was left to a default."""
    indexes = MANIFEST, campaign.INDEX, frontier.INDEX
    paths = [path for name in indexes if (path := folder / name).is_file()]
    if not paths or "timeout" in scenario.model_fields_set:
        return scenario
    begun = validate(storage.read_json(paths[0]).get("scenario", {}))
    return scenario.model_copy(update={"timeout": begun.timeout})


def finished_error(folder: Path) -> InputError:
    return InputError(
        f"{folder} exists already, is finished and is never overwritten; choose another name"
    )


def require_same_settings(folder: Path, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    # A stored scenario lacks the keys that are newer than it, and gets their defaults here.
    stored = stored | {"scenario": validate(stored["scenario"]).model_dump(mode="json")}
    wanted = json.loads(json.dumps(wanted))
    before, now = (each["scenario"]["policy_sources"] for each in (stored, wanted))
    for name in before.keys() & now.keys():
        if before[name] != now[name]:
            raise InputError(_CHANGED.format(what=f"the policy {name}", folder=folder))
    for name, digest in wanted.get("builds", {}).items():
        if stored.get("builds", {}).get(name, digest) != digest:
            raise InputError(_CHANGED.format(what=f"the program of {name}", folder=folder))
    if "topology" in stored:  # and a stored map lacks the marks that were not read then
        stored["topology"] = wanted["topology"] | stored["topology"]
        stored["topology"]["notes"] = wanted["topology"]["notes"]  # A newer reader may say more.
    for key, value in wanted.items():
        if stored.get(key) != value:
            raise InputError(
                f"{folder} exists already and holds another experiment (the {key} differs); "
                "it is never overwritten, so choose another name"
            )

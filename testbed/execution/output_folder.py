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
from analysis.record.manifest import MANIFEST
from analysis.record.run_record import RunRecord
from analysis.record.scenario import with_earlier_defaults
from analysis.results import campaign
from testbed.scenario.plan import Plan
from testbed.scenario.reader import validate
from testbed.scenario.settings import Scenario
from testbed.scenario.variation import READING_KEYS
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
        storage.write_checked_json(folder / MANIFEST, plan.manifest())
        return RunRecord(folder)
    record = RunRecord(folder)
    # The record has read these two in today's terms, whichever release wrote them.
    as_read = {
        "topology": record.topology.to_dict(),
        "failures": [f.to_dict() for f in record.failures],
    }
    require_same_settings(folder, record.manifest | as_read, plan.experiment())
    for path in record.tidy_up():
        log.warning("a damaged part is run again; what was left of it is in %s", path)
    return record


def write_index(folder: Path, scenario: Scenario, maps: list[str], errors: dict[str, str]) -> None:
    """Write a campaign's list of maps. A resumed one may gain maps, but never loses one."""
    path = folder / campaign.INDEX
    settings = scenario.model_dump(mode="json")
    if path.exists():
        stored = campaign.read_index(folder)
        # Each map's record compares what these files hold.
        files = {"maps": scenario.maps, "traffic": scenario.traffic}
        before = stored_scenario(stored).model_copy(update=files).model_dump(mode="json")
        require_same_settings(folder, {"scenario": before}, {"scenario": settings})
        if gone := set(stored["maps"]) - set(maps):
            raise InputError(f"{folder} holds maps that this run lacks: {', '.join(sorted(gone))}")
    index = {"format": campaign.FORMAT, "scenario": settings, "maps": maps, "errors": errors}
    storage.write_checked_json(path, index)


def as_begun(scenario: Scenario, folder: Path) -> Scenario:
    """Let a run that is resumed keep what it left to defaults that may have changed since."""
    indexes = MANIFEST, campaign.INDEX
    paths = [path for name in indexes if (path := folder / name).is_file()]
    if not paths:
        return scenario
    begun = stored_scenario(storage.read_checked_json(paths[0]))
    if "timeout" not in scenario.model_fields_set and scenario.timeout != begun.timeout:
        scenario = scenario.model_copy(update={"timeout": begun.timeout})
    is_chosen = "parallel" in scenario.links.model_fields_set
    if not is_chosen and scenario.links.parallel != begun.links.parallel:
        links = scenario.links.model_copy(update={"parallel": begun.links.parallel})
        scenario = scenario.model_copy(update={"links": links})
    return scenario


def stored_scenario(index: dict[str, Any]) -> Scenario:
    """Read the scenario of a manifest or an index. Keys that are newer than it get defaults."""
    return validate(with_earlier_defaults(index.get("scenario", {})))


def refuse_finished(folder: Path) -> None:
    """Call this if nothing was left to run. Only a report that is missing may still be written."""
    if (folder / "summary.json").exists():
        raise InputError(
            f"{folder} exists already, is finished and is never overwritten; choose another name"
        )


def other_experiment_error(folder: Path, what: str) -> InputError:
    return InputError(
        f"{folder} exists already and holds another experiment (the {what} differs); "
        "it is never overwritten, so choose another name"
    )


def require_same_settings(folder: Path, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
    begun = stored_scenario(stored)
    stored = stored | {"scenario": begun.model_dump(mode="json")}
    stored, wanted = (json.loads(json.dumps(each)) for each in (stored, wanted))
    # The map and the traffic are compared as they were read, however their files were written.
    stored["scenario"] |= {key: wanted["scenario"][key] for key in READING_KEYS}
    before = begun.policy_sources
    now = stored_scenario(wanted).policy_sources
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
            raise other_experiment_error(folder, key)

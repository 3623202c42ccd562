"""Several runs of one scenario in one folder, each with other values for one or two keys."""

import contextlib
import itertools
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from analysis.network.demand import names_a_file
from analysis.record import storage
from analysis.results import sweep
from analysis.results.sweep_result import Value, describe, spoken
from testbed.execution import output_folder
from testbed.execution.planned_run import Opened, PlannedRun, plan_run
from testbed.scenario import maps, standalone
from testbed.scenario.maps import MapShelf
from testbed.scenario.plan import Plan
from testbed.scenario.reader import variants
from testbed.scenario.settings import Scenario
from testbed.scenario.standalone import WithMaps, write_standalone
from testbed.scenario.variation import DEFAULT, value_in
from topologies import InputError

_MAY_GROW = "runs", "vary", "scenario"  # Each run compares its own settings when it is opened.


@dataclass
class PlannedSweep:
    """The runs, and the two files that describe them all.

    Attributes:
        index: What the file `index_name` holds, beside the names of the runs.
        described: The runs as `scenario.toml` states them, for the command that repeats them.
    """

    folder: Path
    runs: list[PlannedRun]
    index_name: str
    index: dict[str, Any]
    keys: Sequence[str]
    described: list[WithMaps]
    command: str = "run"

    @property
    def plans(self) -> list[Plan]:
        return [plan for run in self.runs for plan in run.plans]

    def open(self, stack: contextlib.ExitStack) -> Opened:
        """Begin or resume every run. A sweep that is resumed may gain runs, but never loses one."""
        stack.enter_context(output_folder.claimed(self.folder, self.index_name))
        names = [run.folder.name for run in self.runs]
        begun = self._begun(names)
        has_grown = any(run.has_new_maps for run in self.runs)
        opened = [each for run in self.runs if run.folder.name in begun for each in run.open(stack)]
        storage.write_checked_json(self.folder / self.index_name, self.index | {"runs": names})
        if has_grown or not (self.folder / standalone.FILE).exists():
            write_standalone(self.folder, self.described, self.keys, self.command)
        new = (run for run in self.runs if run.folder.name not in begun)
        return opened + [each for run in new for each in run.open(stack)]

    def _begun(self, names: list[str]) -> list[str]:
        if not (path := self.folder / self.index_name).exists():
            return []
        stored = storage.read_index(path, self.index["format"], "runs")
        for key, value in self.index.items():
            if key not in _MAY_GROW and stored.get(key) != value:
                raise output_folder.other_experiment_error(self.folder, key)
        if not set(stored["runs"]) <= set(names):
            raise output_folder.other_experiment_error(self.folder, "list of runs")
        return list(stored["runs"])


def plan_sweep(scenario: Scenario, folder: Path, shelf: MapShelf) -> PlannedSweep:
    """Plan a run for each value, or pair of values, of the scenario's `vary`."""
    scenarios = variants(scenario)
    vary = {key: _shown_values(scenario, key, shelf) for key in scenario.vary}
    runs: list[PlannedRun] = []
    for each, values in zip(scenarios, itertools.product(*vary.values()), strict=True):
        setting = dict(zip(vary, values, strict=True))
        name = _folder_name(setting, {run.folder.name.lower() for run in runs})
        try:
            runs.append(plan_run(each, folder / "runs" / name, shelf))
        except InputError as error:
            raise type(error)(f"at {describe(setting)}: {error}") from None
    index = {"format": sweep.FORMAT, "vary": vary}
    described = [run.with_maps for run in runs]
    return PlannedSweep(folder, runs, sweep.INDEX, index, list(vary), described)


def _shown_values(scenario: Scenario, key: str, shelf: MapShelf) -> list[Value]:
    """Give a key's values as tables show them: numbers as numbers, and files by their names."""
    only = {
        other: values if other == key else values[:1] for other, values in scenario.vary.items()
    }
    seen: list[object] = []
    shown: list[Value] = []
    for each in variants(scenario.model_copy(update={"vary": only})):
        whole = value_in(each.model_dump(mode="json"), key)
        value = _plain(whole)
        if key == "maps":
            value = _names_of_maps(each, shelf)
        elif key == "traffic" and each.traffic and names_a_file(each.traffic):
            value = PurePath(each.traffic).name
        if whole in seen:
            raise InputError(f"vary: {key} has the value {spoken(value)} twice")
        seen.append(whole)
        shown.append(f"{value} ({len(seen)})" if value in shown else value)
    return shown


def _names_of_maps(scenario: Scenario, shelf: MapShelf) -> str:
    first, *others = maps.expand(scenario.maps)
    name = shelf.draft(scenario, first).name
    return f"{name} and {len(others)} more" if others else name


def _plain(value: Any) -> Value:
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return ",".join(value)
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    return None if value == DEFAULT else value


def _folder_name(setting: dict[str, Value], taken: set[str]) -> str:
    words = (f"{key}-{spoken(value)}" for key, value in setting.items())
    stem = "_".join(re.sub(r"[^A-Za-z0-9_.]+", "-", word)[:80].rstrip("-.") for word in words)
    return maps.unused_name(stem, taken)

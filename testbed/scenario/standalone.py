"""Writes `scenario.toml` with copies of all that it names, so that the folder repeats its run."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from analysis.network.demand import names_a_file
from analysis.record import storage
from testbed.scenario.maps import folder_name
from testbed.scenario.settings import FORMAT, Scenario
from testbed.scenario.variation import DEFAULT, READING_KEYS, value_in, with_value
from testbed.scenario.versions import software_for
from testbed.scenario.writer import as_toml
from topologies.draft import Draft
from topologies.formats.json import kept
from topologies.text import read_text

FILE = "scenario.toml"
_INPUTS = PurePosixPath("inputs")
_PLAIN_TABLES = "links", "timers"  # Other tables switch something on, even if they are empty.
_HEADING = f"# To repeat this, give: loadmesh {{command}} {FILE} --out NEW\n"


class WithMaps(NamedTuple):
    """A scenario, and its maps as their files stated them."""

    scenario: Scenario
    maps: list[Draft]
    is_campaign: bool = False


def write_standalone(
    folder: Path, runs: Sequence[WithMaps], varied: Iterable[str] = (), command: str = "run"
) -> None:
    """Write one file for all runs, which differ only in the keys that are `varied`."""
    copies = _Copies()
    each_runs_keys = [_keys(run, copies) for run in runs]
    keys = each_runs_keys[0]
    vary = {}
    for key in varied:
        values = [value_in(each, key) for each in each_runs_keys]
        vary[key] = [value for place, value in enumerate(values) if value not in values[:place]]
        keys = with_value(keys, key, DEFAULT)
    keys = {key: value for key, value in keys.items() if value != {} or key not in _PLAIN_TABLES}
    keys |= {"vary": vary or None, "versions": software_for(run.scenario for run in runs)}
    for path, content in copies.files.items():
        storage.write_file(folder / path, content)
    storage.write_file(folder / FILE, _HEADING.format(command=command) + as_toml(keys))


class _Copies:
    def __init__(self) -> None:
        self.files: dict[PurePosixPath, str | bytes] = {}
        self._folders: list[dict[str, str]] = []

    def add(self, name: str, content: str | bytes) -> str:
        """Return its path. A copy keeps its name, which is that of an arm or of the traffic."""
        path = _INPUTS / name
        number = 1
        while self.files.setdefault(path, content) != content:
            number += 1
            path = _INPUTS / str(number) / name
        return str(path)

    def add_folder(self, texts: dict[str, str]) -> str:
        if texts not in self._folders:
            self._folders.append(texts)
        folder = _INPUTS / f"configs-{self._folders.index(texts) + 1}"
        self.files |= {folder / name: text for name, text in texts.items()}
        return str(folder)


def _keys(run: WithMaps, copies: _Copies) -> dict[str, Any]:
    scenario = run.scenario
    left_out = {"format", "policy_sources", *READING_KEYS}
    keys = {"format": FORMAT} | scenario.model_dump(
        mode="json", exclude_unset=True, exclude=left_out
    )

    def policy(name: str) -> str:
        source = scenario.policy_sources.get(name)
        return name if source is None else copies.add(f"{name}.py", source)

    keys["maps"] = [
        copies.add(f"maps/{folder_name(draft.name, set())}.json", kept.write(draft))
        for draft in run.maps
    ]
    if run.is_campaign and len(run.maps) == 1:
        keys["maps"][0] += "*"  # Only a glob makes a campaign of one map.
    if "policies" in keys:
        keys["policies"] = [*map(policy, keys["policies"])]
    for arm in keys.get("arms", ()):
        arm |= {"policy": policy(arm["policy"])} if "policy" in arm else {}
    for daemon in keys.get("daemon", {}).values():
        for process in (*daemon.get("helpers", ()), daemon):
            if process.get("configs"):
                process["config_folder"] = copies.add_folder(process.pop("configs"))
    if scenario.traffic and names_a_file(scenario.traffic):
        keys["traffic"] = _copy_of_traffic(Path(scenario.traffic), scenario.encoding, copies)
    return keys


def _copy_of_traffic(path: Path, encoding: str | None, copies: _Copies) -> str:
    if not path.is_file():
        logging.getLogger("loadmesh").warning("%s is no file, so %s has no copy of it", path, FILE)
        return str(path)
    return copies.add(path.name, read_text(path, [], encoding) if encoding else path.read_bytes())

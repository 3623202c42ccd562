"""Expands a scenario's list of maps, reads them, and names their folders."""

import fnmatch
import glob
import os
import re
from pathlib import Path

from testbed.scenario.settings import MAX_SNAPSHOTS, Scenario
from topologies import InputError, Topology, catalogue_names
from topologies.draft import Draft
from topologies.sources import naming_the_source, read_stated


class MapShelf:
    """Reads maps in the way that a scenario says, and each only once, as a pipe allows no more."""

    def __init__(self) -> None:
        self._drafts: dict[str, Draft] = {}

    def draft(self, scenario: Scenario, source: str) -> Draft:
        if source not in self._drafts:
            with naming_the_source(source):
                how = scenario.encoding, scenario.map_format, scenario.columns
                self._drafts[source] = read_stated(source, *how)
        return self._drafts[source]

    def topology(self, scenario: Scenario, source: str) -> Topology:
        draft = self.draft(scenario, source)
        with naming_the_source(source):
            return draft.finish(draft.name, scenario.weight)


def read_map_of(scenario: Scenario, source: str) -> Topology:
    return MapShelf().topology(scenario, source)


def matching_files(pattern: str) -> list[str]:
    if os.path.exists(pattern):  # noqa: PTH110  (pathlib raises on a name that is too long)
        return [pattern]
    return sorted(name for name in glob.glob(pattern) if Path(name).is_file())  # noqa: PTH207


def expand(patterns: list[str]) -> list[str]:
    """Expand globs. Files win over catalogue maps, and what matches nothing stays as it is."""
    sources = []
    for pattern in patterns:
        wanted = "*" if pattern == "catalogue" else pattern
        in_catalogue = fnmatch.filter(catalogue_names(), wanted)
        sources += matching_files(pattern) or in_catalogue or [pattern]
    return list(dict.fromkeys(sources))


def snapshots(patterns: list[str]) -> list[str]:
    """List the maps of a series as given, and a glob's by their numbers, so that 2 precedes 10."""

    def by_numbers(name: str) -> list[str]:
        return [part.zfill(40) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

    sources = [name for each in patterns for name in sorted(expand([each]), key=by_numbers)]
    if not 2 <= len(sources) <= MAX_SNAPSHOTS:
        raise InputError(f"series: it takes 2 to {MAX_SNAPSHOTS:,} maps, not {len(sources):,}")
    return sources


def folder_name(map_name: str, taken: set[str]) -> str:
    """Make a name that is safe in a path, a link and a shell, and is not in `taken` in any case."""
    return unused_name(re.sub(r"[^A-Za-z0-9_]+", "-", map_name).strip("-")[:80] or "map", taken)


def unused_name(stem: str, taken: set[str]) -> str:
    names = (stem if number == 1 else f"{stem}-{number}" for number in range(1, len(taken) + 2))
    return next(name for name in names if name.lower() not in taken)


def is_pattern(name: str) -> bool:
    return name == "catalogue" or (glob.escape(name) != name and matching_files(name) != [name])

"""Expands a scenario's list of maps, reads them, and names their folders."""

import fnmatch
import glob
import os
import re
from pathlib import Path

from testbed.scenario.settings import MAX_SNAPSHOTS, Scenario
from topologies import InputError, Topology, catalogue_names, read_map


def read_map_of(scenario: Scenario, source: str) -> Topology:
    """Read one of a scenario's maps, in the way that the scenario says."""
    return read_map(
        source,
        weight=scenario.weight,
        encoding=scenario.encoding,
        format=scenario.map_format,
        columns=scenario.columns,
    )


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
    stem = re.sub(r"[^A-Za-z0-9_]+", "-", map_name).strip("-")[:80] or "map"
    names = (stem if number == 1 else f"{stem}-{number}" for number in range(1, len(taken) + 2))
    return next(name for name in names if name.lower() not in taken)


def is_pattern(name: str) -> bool:
    return name == "catalogue" or (glob.escape(name) != name and matching_files(name) != [name])

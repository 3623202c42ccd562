"""The topohub catalogue: the Topology Zoo, SNDlib and others, by name."""

import functools
import json
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from topologies.draft import Draft
from topologies.formats.json.node_link import from_document

_SEARCH_ORDER = ("topozoo/", "sndlib/", "backbone/")


def _root() -> Path:
    return Path(str(resources.files("topohub") / "data"))


@functools.cache
def catalogue_names() -> tuple[str, ...]:
    """List the maps that are built in.

    Returns:
        Their full names, sorted. `read_map` accepts each.

    >>> import loadmesh
    >>> "topozoo/Geant2012" in loadmesh.catalogue_names()
    True
    """
    root = _root()
    return tuple(sorted(str(p.relative_to(root).with_suffix("")) for p in root.rglob("*.json")))


def full_name(name: str) -> str | None:
    """Find a map in the catalogue. The Topology Zoo is searched first, and exact case wins."""
    wanted = [group + name for group in ("", *_SEARCH_ORDER)]
    folded = {known.casefold(): known for known in catalogue_names()}
    matches = [folded[each.casefold()] for each in wanted if each.casefold() in folded]
    return next((each for each in matches if each in wanted), matches[0] if matches else None)


class Size(NamedTuple):
    nodes: int
    links: int


def size_of(name: str) -> Size:
    """Read a map's size from the figures at the top of its file, which is quicker than the map."""
    with (_root() / f"{name}.json").open() as file:
        for line in file:
            if line.startswith('"stats"'):
                return Size(
                    *(int(next(file).partition(":")[2].strip(" ,\n")) for _ in Size._fields)
                )
    raise LookupError(f"the catalogue does not state the size of {name}")


def read(name: str) -> Draft:
    return from_document(json.loads((_root() / f"{name}.json").read_bytes()))

"""From the name of any map to a `Topology`."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from topologies import catalogue, packing
from topologies.draft import Draft
from topologies.dumps.folder import read_folder
from topologies.errors import InputError, suggestion
from topologies.formats import read_draft, recognised
from topologies.formats.labs import kathara
from topologies.generators import GENERATORS, LISTED, generate, read_listed
from topologies.model import Topology
from topologies.text import read_text

if TYPE_CHECKING:
    import networkx as nx


def read_map(
    source: str | Path,
    *,
    weight: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    capacity: str | None = None,
) -> Topology:
    """Read a network map. Its format is recognised from its content.

    Args:
        source: A file, `-` for standard input, a catalogue name, a generator such as `ring:12`, or
            a folder with a dump from each router of a Babel network.
        weight: The link attribute that holds the costs. By default it is the first of `weight`,
            `cost`, `etx`, `metric` and link quality that the map has. `"none"` gives every link 1.
        encoding: The file's text encoding, if it is neither UTF-8 nor UTF-16.
        format: The file's format, such as "edge-list" or "matrix", if its content leaves a doubt.
        columns: A table's two columns of nodes, and perhaps that of the costs, each by its
            heading or by its number from 1: `["Device", "Peer"]`, or `"2,3,5"`.
        capacity: The link attribute to fill the map's `capacities` from.

    Returns:
        The map. Its `notes` say what was merged, dropped or guessed.

    Raises:
        InputError: The map cannot be found or read.

    >>> import loadmesh
    >>> len(loadmesh.read_map("ring:12").links)
    12
    """
    with naming_the_source(source):
        draft = read_stated(str(source), encoding, format, columns)
        return draft.finish(draft.name, weight, capacity)


load = read_map  # The name that release 1d90828 gave it.


def read_directed_map(
    source: str | Path,
    *,
    weight: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    capacity: str | None = None,
) -> nx.DiGraph:
    """Read a map whose links are one-way, from source to target as the file lists them.

    Args:
        source: The map, as for `read_map`.
        weight: The link attribute that holds the costs, as for `read_map`.
        encoding: The file's text encoding, if it is neither UTF-8 nor UTF-16.
        format: The file's format, as for `read_map`.
        columns: A table's columns of nodes and costs, as for `read_map`.
        capacity: The link attribute to copy to the edge attribute `capacity`.

    Returns:
        A directed networkx graph, with the costs in the edge attribute `weight`.

    >>> import loadmesh
    >>> list(loadmesh.read_directed_map("line:3").edges)
    [('0', '1'), ('1', '2')]
    """
    import networkx as nx

    with naming_the_source(source):
        draft = read_stated(str(source), encoding, format, columns)
        graph = nx.DiGraph(name=draft.name)
        graph.add_nodes_from(draft.finish(draft.name, weight).nodes)
        dearest_first = sorted(draft.arcs(weight), key=lambda arc: -arc[2])
        graph.add_weighted_edges_from(dearest_first)  # The cheapest overwrites.
        if capacity:
            nx.set_edge_attributes(graph, draft.arc_capacities(weight, capacity), "capacity")
        return graph


@contextlib.contextmanager
def naming_the_source(source: str | Path) -> Iterator[None]:
    """Put the name of the input before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{'standard input' if source == '-' else source}: {error}") from None


def read_stated(
    source: str, encoding: str | None, format: str | None, columns: str | Sequence[str | int] | None
) -> Draft:
    """Read a map as its source states it, before any costs are chosen."""
    name, draft = _read(source, encoding, format, columns)
    draft.name = draft.name or name
    return draft


def _read(
    source: str, encoding: str | None, format: str | None, columns: str | Sequence[str | int] | None
) -> tuple[str, Draft]:
    path = Path(source)
    kind, colon, arguments = source.partition(":")
    with contextlib.suppress(OSError):  # a name too long for the file system is no file
        if source == "-" or (path.exists() and not path.is_dir()):
            notes: list[str] = []
            text = read_text(source, notes, encoding)
            if source != "-" and not columns and (format or recognised(text)) == "kathara":
                draft = kathara.read(text, path.parent)
            else:
                draft = read_draft(text, format, columns)
            draft.notes[:0] = notes
            unpacked = path.with_suffix("") if path.suffix in packing.ENDINGS else path
            return "stdin" if source == "-" else unpacked.stem, draft
    if source.lower().startswith(LISTED):
        return source, read_listed(source)
    if colon and kind.lower() in GENERATORS:
        return source, generate(kind.lower(), arguments)
    if name := catalogue.full_name(source):
        return name.removeprefix("topozoo/"), catalogue.read(name)
    if os.path.isdir(source):  # noqa: PTH112  (pathlib raises on a name that is too long)
        if (lab := path / "lab.conf").is_file():
            return path.resolve().name, _read(str(lab), encoding, format, columns)[1]
        return path.resolve().name, read_folder(path, encoding)
    if colon:
        usages = ", ".join(generator.usage for generator in GENERATORS.values())
        raise InputError(f"no such file, and no generator {kind!r}; there are {usages}")
    known = [name.removeprefix("topozoo/") for name in catalogue.catalogue_names()]
    hint = suggestion(source, known) or suggestion("sndlib/" + source, known)
    raise InputError(f"no such file or catalogue map{hint}")

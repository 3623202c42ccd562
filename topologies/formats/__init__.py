"""Readers of map files, chosen by content.

A reader accepts a file only if it can account for all of it, and says in a note what it guessed.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from topologies.draft import Draft
from topologies.errors import InputError, suggestion
from topologies.formats import foreign, json, routing_dumps, xml
from topologies.formats.labs import containerlab, kathara, netlab
from topologies.formats.link_state import bird, isis, ospf
from topologies.formats.plain import dot, gml, pajek, repetita, sndlib
from topologies.formats.tables import adjacency, datasets, edge_list, matrix_market
from topologies.limits import check_rows


class _Format(NamedTuple):
    read: Callable[[str], Draft]
    recognises: Callable[[str], object] | None = None  # Given the start of the text.


_DATABASES = {
    "bird-ospf": _Format(bird.read, bird.SIGNATURE.search),
    "ospf": _Format(ospf.read, ospf.SIGNATURE.search),
    "isis": _Format(isis.read, isis.SIGNATURE.search),
    "frr-ospf": _Format(ospf.read),
    "frr-isis": _Format(isis.read),
}
# The first that recognises a text reads it.
FORMATS = _DATABASES | {
    "xml": _Format(xml.read, xml.SIGNATURE.match),
    "json": _Format(json.read, json.recognises),
    "dot": _Format(dot.read, dot.recognises),
    "gml": _Format(gml.read, gml.SIGNATURE.search),
    "olsr": _Format(routing_dumps.read_olsr),
    "pajek": _Format(pajek.read, pajek.SIGNATURE.search),
    "repetita": _Format(repetita.read, repetita.SIGNATURE.search),
    "sndlib": _Format(sndlib.read, sndlib.SIGNATURE.search),
    "containerlab": _Format(containerlab.read, containerlab.SIGNATURE.search),
    "netlab": _Format(netlab.read, netlab.recognises),
    "kathara": _Format(kathara.read, kathara.SIGNATURE.search),
    "matrix-market": _Format(matrix_market.read, matrix_market.SIGNATURE.match),
    "konect": _Format(datasets.read_konect, datasets.KONECT.match),
    "caida": _Format(datasets.read_caida, datasets.is_caida),
    "rocketfuel": _Format(datasets.read_rocketfuel, datasets.is_rocketfuel),
    "matrix": _Format(adjacency.read_matrix),
    "adjacency-list": _Format(adjacency.read_list),
    "edge-list": _Format(edge_list.read),
}


def read_draft(
    text: str, format: str | None = None, columns: str | Sequence[str | int] | None = None
) -> Draft:
    if not text.strip():
        raise InputError("the file is empty")
    name = format.strip().lower() if format else None
    if name and name not in FORMATS:
        hint = suggestion(name, FORMATS) or f"; there are {', '.join(FORMATS)}"
        raise InputError(f"unknown format {format!r}{hint}")
    if columns and name not in (None, "edge-list"):
        raise InputError(f"--columns applies to an edge list, not to {name}")
    if columns:
        draft = edge_list.read(text, columns)
    elif name := name or recognised(text):
        draft = FORMATS[name].read(text)
    else:
        check_rows(text.count("\n"))
        foreign.refuse_known(text)
        draft = edge_list.read_unnamed(text)
    draft.is_users |= not draft.name
    return draft


def recognised(text: str) -> str | None:
    """Name the format that marks this text as its own, if one does. A plain table has no mark."""
    head = "\n".join(line for line in text.lstrip()[: foreign.HEAD].split("\n") if line.strip())
    marked = (name for name, each in FORMATS.items() if each.recognises and each.recognises(head))
    name = next(marked, None)
    if '"nodes"' not in text and name not in _DATABASES:
        foreign.refuse_router_dump(head)
    return name or ("olsr" if "Table: Topology" in text else None)  # Long tables may come first.

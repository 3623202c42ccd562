"""Topology dumps of OLSR (txtinfo, jsoninfo) and batman (alfred-vis), by way of netdiff."""

from typing import Any

from topologies.draft import Draft
from topologies.errors import InputError


def read_olsr(dump: str | dict[str, Any]) -> Draft:
    from netdiff import OlsrParser

    # netdiff insists on tabs, and on a table of aliases that many dumps leave out.
    if isinstance(dump, dict):
        dump = {"mid": [], "topology": dump["topology"]}
    else:
        table = dump.partition("Table: Topology")[2].partition("Table:")[0]
        header, *rows = [line.split() for line in table.splitlines() if line.strip()] or [[]]
        lines = ["Table: Topology", " ".join(header), *("\t".join(row) for row in rows)]
        dump = "\n".join([*lines, "", "Table: MID", "", "", ""])
    return _read(OlsrParser, "OLSR", dump)


def read_batman(dump: dict[str, Any]) -> Draft:
    from netdiff import BatmanParser

    return _read(BatmanParser, "batman", dump)


def _read(parser: Any, protocol: str, dump: str | dict[str, Any]) -> Draft:
    from netdiff.exceptions import NetdiffException

    try:
        graph = parser(data=dump).graph
    except (NetdiffException, LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"not a whole {protocol} topology dump: {error!s:.200}") from None
    draft = Draft()
    for node in graph:
        draft.add_node(node, {})
    for source, target, cost in graph.edges(data="weight"):
        draft.add_link(source, target, {"cost": cost})
    return draft

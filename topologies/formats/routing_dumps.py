"""Topology dumps of OLSR (txtinfo, jsoninfo) and batman (alfred-vis), by way of netdiff."""

import math
from typing import Any

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.limits import check_rows
from topologies.link_marks import number_in

_OLSR_UNIT = 1024
_OLSR_BROKEN = 1 << 22


def olsr_cost(stated: float) -> float:
    """Convert a cost to an ETX. Older releases of olsrd state it in 1,024ths."""
    if stated >= _OLSR_BROKEN:
        return math.inf
    return stated / _OLSR_UNIT if stated >= _OLSR_UNIT else stated


def read_olsr(dump: str | dict[str, Any]) -> Draft:
    from netdiff import OlsrParser

    # netdiff insists on tabs, and on a table of aliases that many dumps leave out.
    if isinstance(dump, dict):
        rows = dump["topology"]
        if not isinstance(rows, list):
            raise InputError('JSON, but no map: its "topology" is no list of OLSR links')
        working = [row for row in rows if not _is_broken(row)]
        dump = {"mid": [], "topology": working}
    else:
        table = dump.partition("Table: Topology")[2].partition("Table:")[0]
        check_rows(table.count("\n"))
        header, *rows = [line.split() for line in table.splitlines() if line.strip()] or [[]]
        working = [row for row in rows if "INFINITE" not in row[4:]]
        lines = ["Table: Topology", " ".join(header), *("\t".join(row) for row in working)]
        dump = "\n".join([*lines, "", "Table: MID", "", "", ""])
    draft = _read(OlsrParser, "OLSR", dump)
    if broken := len(rows) - len(working):
        draft.notes.append(f"dropped {broken} link(s) of zero quality or infinite cost")
    return draft


def _is_broken(row: Any) -> bool:
    if not isinstance(row, dict):
        return False
    qualities = number_in(row, "linkQuality"), number_in(row, "neighborLinkQuality")
    cost = number_in(row, "tcEdgeCost") or 0
    return 0 in qualities or cost >= _OLSR_BROKEN or row.get("tcEdgeCost") == "INFINITE"


def read_batman(dump: dict[str, Any]) -> Draft:
    from netdiff import BatmanParser

    return _read(BatmanParser, "batman", dump)


def _read(parser: Any, protocol: str, dump: str | dict[str, Any]) -> Draft:
    from netdiff.exceptions import NetdiffException

    faults = NetdiffException, LookupError, TypeError, ValueError, AttributeError, OverflowError
    try:
        graph = parser(data=dump).graph
    except faults as error:
        raise InputError(f"not a whole {protocol} topology dump: {error!s:.200}") from None
    draft = Draft()
    for node in graph:
        draft.add_node(node, {})
    for source, target, cost in graph.edges(data="weight"):
        draft.add_link(source, target, {"cost": cost})
    return draft

"""The edge lists of Rocketfuel, CAIDA and KONECT, whose columns have meanings of their own."""

import re
from typing import Any

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.table import Row, read_numbers, read_rows

KONECT = re.compile(r"% *(sym|asym|bip)[ \t]+(\w+)", re.IGNORECASE)

_CAIDA_LINE = re.compile(r"\d+\|\d+\|(-1|0|1)(\|[\w,-]+)?")
_CAIDA_COMMENT = re.compile(r"^#.*(relationship|provider)", re.IGNORECASE | re.MULTILINE)
_CAIDA_LINE_RESAVED = re.compile(r"\W*\d+\W+\d+\W+[012](\W+[a-z,]+)?\W*|\W*|sep=.")
_ROCKETFUEL_LINE = re.compile(r"\S+[ \t]+\S+[ \t]+[\d.]+")
_RATINGS = ("signed", "multisigned", "weighted", "multiweighted")


def is_rocketfuel(head: str) -> bool:
    """Its names hold commas, as in `Rome,+Italy7`, but only spaces part the columns."""
    lines = _first_lines(head)
    return ",+" in "".join(lines) and all(map(_ROCKETFUEL_LINE.fullmatch, lines))


def read_rocketfuel(text: str) -> Draft:
    return _draft(read_rows(text, " "), ["weight"], needed=3)


def is_caida(head: str) -> bool:
    lines = _first_lines(head)
    if _CAIDA_COMMENT.search(head) and any("-1" in line for line in lines):
        return all(_CAIDA_LINE_RESAVED.fullmatch(line[:200]) for line in lines)
    is_no_cost = any("|-1" in line or "|0" in line for line in lines)
    return is_no_cost and all(map(_CAIDA_LINE.fullmatch, lines))


def read_caida(text: str) -> Draft:
    draft = Draft(declares_nodes=False)
    for row in read_rows(text):
        if len(row.cells) not in (3, 4) or row.cells[2] not in ("-1", "0", "1", "2"):
            raise row.error("expected two autonomous systems and their relationship")
        draft.add_link(row.cells[0], row.cells[1], {})
    draft.notes.append("read as CAIDA's AS relationships, which are no costs")
    return draft


def read_konect(text: str) -> Draft:
    header = KONECT.match(text.lstrip())
    shape, values = map(str.lower, header.groups()) if header else ("sym", "positive")
    if shape == "bip":
        raise InputError("a bipartite KONECT network, whose two columns name different things")
    if values == "dynamic":
        raise InputError("a dynamic KONECT network, which lists changes and not links")
    name = "rating" if values in _RATINGS else "weight"
    draft = _draft(read_rows(text, " "), [name, "time"], needed=2)
    if any("weight" in attributes for _, _, attributes in draft.links):
        draft.cost_guesses.append("took column 3 as the cost (--weight none ignores it)")
    return draft


def _first_lines(head: str) -> list[str]:
    """The last line is left out if there are many, because the head may end within it."""
    lines = [line.strip() for line in head.split("\n") if not line.lstrip().startswith("#")]
    return lines[:-1][:200] if len(lines) > 100 else lines


def _draft(rows: list[Row], names: list[str], needed: int) -> Draft:
    links: list[dict[str, Any]] = [{} for _ in rows]
    for row in rows:
        if not needed <= len(row.cells) <= 2 + len(names):
            raise row.error(f"expected two nodes, then {' and '.join(names)}")
    for place, name in enumerate(names, 2):
        filled = [number for number, row in enumerate(rows) if len(row.cells) > place]
        values = read_numbers([(rows[k].line, rows[k].cells[place]) for k in filled], name)
        for number, value in zip(filled, values, strict=True):
            links[number][name] = value
    draft = Draft(declares_nodes=False)
    for row, attributes in zip(rows, links, strict=True):
        draft.add_link(row.cells[0], row.cells[1], attributes)
    return draft

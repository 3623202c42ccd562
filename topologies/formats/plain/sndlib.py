"""SNDlib's text networks, with their demands."""

import re

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.limits import check_items
from topologies.table import Row, read_numbers

SIGNATURE = re.compile(r"^(\?SNDlib native|NODES *\( *$)", re.MULTILINE | re.IGNORECASE)

_SECTIONS = ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS")
_LINK_NUMBERS = (
    "capacity",
    "capacity_cost",
    "routing_cost",
    "setup_cost",
    "module_capacity",  # of the first module that can be added
    "module_cost",
)
# What each line must look like, with an x for each word.
_SHAPES = {
    "NODES": re.compile(r"x(\(xx\))?"),
    "LINKS": re.compile(r"x\(xx\)xxxx\((xx)*\)"),
    "DEMANDS": re.compile(r"x\(xx\)xxx"),
}


def read(text: str) -> Draft:
    check_items(text, "\n(", "lines and brackets")
    draft = Draft()
    section = ""
    depth = 0
    for number, line in enumerate(text.split("\n"), 1):
        row = Row(number, re.findall(r"[()]|[^\s()]+", line.partition("#")[0][:10_000]))
        if not row.cells or row.cells[0].startswith("?"):
            continue
        if not depth:
            section = row.cells[0].upper()
            if section not in _SECTIONS or row.cells[1:] not in (["("], ["(", ")"]):
                raise row.error("expected a section of an SNDlib network, such as NODES (")
        elif section in _SHAPES and row.cells != [")"]:
            _add(draft, section, row)
        depth += row.cells.count("(") - row.cells.count(")")
    if depth:
        raise InputError(f"the SNDlib network ends inside {section}; is the file cut short?")
    return draft


def _add(draft: Draft, section: str, row: Row) -> None:
    if not _SHAPES[section].fullmatch("".join(c if c in ("(", ")") else "x" for c in row.cells)):
        raise row.error(f"expected one of SNDlib's {section}")
    name, *words = (cell for cell in row.cells if cell not in ("(", ")"))

    def numbers(cells: list[str]) -> list[float]:
        return read_numbers([(row.line, cell) for cell in cells], "value")

    if section == "NODES":
        draft.add_node(name, {"pos": numbers([word.rstrip(",") for word in words])})
    elif section == "LINKS":
        stated = dict(zip(_LINK_NUMBERS, numbers(words[2:]), strict=False))
        draft.add_link(words[0], words[1], stated)
    else:
        draft.add_demand(words[0], words[1], numbers(words[3:4])[0])

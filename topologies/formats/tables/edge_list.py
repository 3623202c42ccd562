"""Edge lists and CSV: two nodes a row, then a cost or named columns."""

import ast
import re
from collections import Counter
from typing import Any

from topologies.draft import COST_NAMES, Draft, check_size
from topologies.errors import InputError
from topologies.table import Row, from_spreadsheet, is_number, read_numbers, read_rows

_END_NAMES = (
    ("source", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("from", "to"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("router1", "router2"),
    ("routera", "routerb"),
    ("fromnodeid", "tonodeid"),
    ("origin", "destination"),
    ("start", "end"),
)
_NO_VALUE = ("", "na", "n/a", "nan", "null", "none", "-", "#n/a")
_MAX_TITLE_ROWS = 10


def read(text: str) -> Draft:
    draft = Draft(declares_nodes=False)
    for source, target, attributes in read_pairs(text, draft.notes):
        draft.add_link(source, target, attributes)
    return draft


def read_pairs(text: str, notes: list[str]) -> list[tuple[str, str, dict[str, Any]]]:
    """Each row's two nodes and its other cells by column name; an unnamed third is `weight`."""
    rows = read_rows(text)
    if not rows:
        raise InputError("the file holds only comments and blank rows")
    start, header = _find_header(rows) or _find_data(rows)
    titles = start - (header is not None)
    if titles:
        notes.append(f"skipped {titles} title row(s), from line {rows[0].line}")
    if header is not None and _ends(header) is None:
        notes.append(f"took line {rows[start - 1].line} for a header")
    first, second = _ends(header or []) or (0, 1)
    columns = header or ["", "", "weight"]
    repeated_header = rows[start - 1].cells if header else None
    rows = [row for row in rows[start:] if row.cells != repeated_header]
    ends = {
        cell
        for row in rows
        for cell in row.cells[first : first + 1] + row.cells[second : second + 1]
    }
    check_size(len(ends), len(rows))
    # pandas and spreadsheets turn a column of whole numbers into 1.0, 2.0.
    ending = ".0" if all(end.removesuffix(".0").isdecimal() for end in ends) else ""

    pairs: list[tuple[str, str, dict[str, Any]]] = []
    for line, cells in rows:
        if len(cells) <= max(first, second) or not (cells[first] and cells[second]):
            raise InputError(f"line {line}: expected two nodes, found {' '.join(cells)!r:.60}")
        if header is None and len(cells) > 2 and cells[2].startswith("{"):
            attributes = _literal(line, " ".join(cells[2:]))
        elif len(cells) > len(columns):
            raise InputError(
                f"line {line}: {len(cells)} cells, where {len(columns)} at most are expected; "
                "name the columns in a header row (source, target, cost, …)"
            )
        else:
            named = enumerate(zip(columns, cells, strict=False))
            attributes = {
                name: cell
                for position, (name, cell) in named
                if position not in (first, second) and cell.lower() not in _NO_VALUE
            }
        source, target = (from_spreadsheet(cells[k]).removesuffix(ending) for k in (first, second))
        pairs.append((source, target, attributes))
    for name in columns:
        _convert_column(name, rows, [attributes for _, _, attributes in pairs])
    return pairs


def _names(row: Row) -> list[str]:
    return [re.sub(r"\s*[(\[].*", "", cell).lower() for cell in row.cells]


def _ends(names: list[str]) -> tuple[int, int] | None:
    bare = [re.sub(r"[\W_]", "", name) for name in names]
    for first, second in _END_NAMES:
        if first in bare and second in bare:
            return bare.index(first), bare.index(second)
    return None


def _find_header(rows: list[Row]) -> tuple[int, list[str]] | None:
    for position, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        names = _names(row)
        if not _ends(names) and len(names) == 2 and names[1] in COST_NAMES:
            raise InputError(f"line {row.line}: the header names one column of nodes, not two")
        if _ends(names) or any(name in COST_NAMES for name in names[2:]):
            twice = [name for name, count in Counter(names).items() if name and count > 1]
            if twice and _ends(names):
                raise InputError(f"line {row.line}: two columns are called {twice[0]!r}")
            return position + 1, names
    return None


def _find_data(rows: list[Row]) -> tuple[int, list[str] | None]:
    """With no header that we know, data starts where rows begin to look like the later ones."""
    later = rows[len(rows) // 2 :][:200]
    width = max(len(row.cells) for row in later)
    numbered = len(rows) > 3 and all(is_number(cell) for row in later for cell in row.cells[:2])
    mentions = Counter(cell for row in rows for cell in row.cells[:2])

    def is_data(cells: list[str]) -> bool:
        if len(cells) > 2 and cells[2].startswith("{"):
            return True
        if not 2 <= len(cells) <= max(width, 3):
            return False
        if any(mentions[cell] > 1 for cell in cells[:2]):
            return True
        if len(cells) > 2 and not is_number(cells[2]):
            return False
        return not numbered or any(is_number(cell) for cell in cells[:2])

    candidates = rows[: _MAX_TITLE_ROWS + 1]
    start = next((position for position, row in enumerate(candidates) if is_data(row.cells)), None)
    if start is None:
        raise InputError(
            f"not a map in any known format; line {rows[0].line} is no link: "
            f"{' '.join(rows[0].cells)!r:.60}"
        )
    if start and len(rows[start - 1].cells) == width:
        names = _names(rows[start - 1])
        return start, [*names[:2], "weight"] if width == 3 else names
    return start, None


def _literal(line: int, text: str) -> dict[str, Any]:
    """Read link attributes in the form that `networkx.write_edgelist` prints."""
    try:
        attributes = ast.literal_eval(text) if len(text) < 2000 else None
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        attributes = None
    if not isinstance(attributes, dict):
        raise InputError(f"line {line}: cannot read the attributes {text!r:.60}")
    return attributes


def _convert_column(name: str, rows: list[Row], attributes: list[dict[str, Any]]) -> None:
    filled = [
        (row.line, values)
        for row, values in zip(rows, attributes, strict=True)
        if isinstance(values.get(name), str) and is_number(values[name])
    ]
    numbers = read_numbers([(line, values[name]) for line, values in filled], name)
    for (_, values), number in zip(filled, numbers, strict=True):
        values[name] = number

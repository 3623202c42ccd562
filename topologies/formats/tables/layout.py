"""Works out an edge list's layout: where its links begin, and what each column holds."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from topologies.costs import COST_NAMES
from topologies.errors import InputError, suggestion
from topologies.formats.tables import headings
from topologies.table import Row, is_count, is_number, read_rows

MAX_TITLE_ROWS = 10
ASK = "--columns names the two columns of nodes, and that of the costs, as in --columns 2,3,4"

_INDEX_NAME = re.compile(r"((link|edge|row)?(id|index|number|no|nr)|link|edge|)")
_NO_COST = re.compile(r"band|\bbw|capacit|speed|rate|time|date|year|type|port|vlan|\bid\b")


class Layout(NamedTuple):
    """Where the links of a table are.

    Attributes:
        start: The position of the first row that is a link.
        ends: The two columns of nodes.
        names: The attribute that each column holds.
        header: The header row, which a printed table may repeat.
        guessed: What the column is called that is taken as the cost without being named so.
    """

    start: int
    ends: tuple[int, int]
    names: list[str]
    header: Row | None = None
    guessed: str | None = None


def find_layout(rows: list[Row], text: str, notes: list[str]) -> Layout:
    layout = _by_header(rows) or _by_comment(rows[0], text) or _by_data(rows)
    _note_skipped(rows, layout, notes)
    return layout


def given_layout(rows: list[Row], columns: str | Sequence[str | int], notes: list[str]) -> Layout:
    """Lay a table out as the user says: by the headings or the numbers of two or three columns."""
    stated = columns.split(",") if isinstance(columns, str) else columns
    wanted = [str(column).strip().lower() for column in stated]
    if len(wanted) not in (2, 3) or len(set(wanted)) < len(wanted) or {"", "0"} & set(wanted):
        raise InputError(f"{ASK}, or by their headings")
    titles = [word for word in wanted if not is_count(word)]
    if titles:
        position = _row_with(rows, titles)
        header: Row | None = rows[position]
        start = position + 1
        places = [_place(rows[position], word) for word in wanted]
    else:
        places = [int(word) - 1 for word in wanted]
        chosen = [Row(line, [c[p] for p in places if p < len(c)]) for line, c in rows]
        start = (_by_header(chosen) or _by_data(chosen)).start or int(_heads_numbers(rows))
        is_header = start and len(rows[start - 1].cells) > max(places)
        header = rows[start - 1] if is_header else None
    width = max(len(row.cells) for row in rows)
    if max(places) >= width:
        raise InputError(f"--columns names column {max(places) + 1}, and the table has {width}")
    names = headings.attribute_names(header) if header else []
    names += [f"column {number}" for number in range(len(names) + 1, width + 1)]
    if len(places) == 3 and names[places[2]] != "weight":
        names = ["other weight" if name == "weight" else name for name in names]
        names[places[2]] = "weight"
    layout = Layout(start, (places[0], places[1]), names, header)
    _note_skipped(rows, layout, notes, strict=False)
    return layout


def _heads_numbers(rows: list[Row]) -> bool:
    """Say whether the first row has no number, but stands above a whole column of them."""
    columns = zip(*(row.cells for row in rows[1:]), strict=False)
    return not any(map(is_number, rows[0].cells)) and any(all(map(is_number, c)) for c in columns)


def _row_with(rows: list[Row], wanted: list[str]) -> int:
    for position, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if set(wanted) <= {*headings.names_in(row), *map(str.lower, row.cells)}:
            return position
    known = [cell for row in rows[:MAX_TITLE_ROWS] for cell in row.cells]
    missing = next((h for h in wanted if h not in map(str.lower, known)), wanted[0])
    raise InputError(f"no column is called {missing!r}{suggestion(missing, known)}")


def _place(header: Row, word: str) -> int:
    if is_count(word):
        return int(word) - 1
    whole = [cell.lower() for cell in header.cells]
    names = whole if word in whole else headings.names_in(header)
    if names.count(word) > 1:
        raise InputError(f"line {header.line}: two columns are called {word!r}; give its number")
    return names.index(word)


def _by_header(rows: list[Row]) -> Layout | None:
    """Find a header by the words in it."""
    for position, row in enumerate(rows[:MAX_TITLE_ROWS]):
        names = headings.names_in(row)
        width = len(row.cells)
        usual = headings.usual_ends(names)
        ends = usual or headings.composed_ends(row)
        if not (
            ends or set(names[1:]) & set(COST_NAMES) or tuple(names[:2]) in headings.LETTER_ENDS
        ):
            continue
        rest = [r for r in rows[:position] if len(r.cells) == width] + rows[position + 1 :]
        rest = [other for other in rest if other.cells != row.cells]
        ends = ends or headings.letter_ends(row, rest)
        is_cost = not ends and width == 2 and names[1] in COST_NAMES
        if is_cost and all(is_number(other.cells[-1]) for other in rest):
            raise InputError(f"line {row.line}: the header names one column of nodes, not two")
        if not ends and not any(name in COST_NAMES for name in names[2:]):
            continue
        # Only at the very top is `source,target` a header although a node is called so too.
        is_sure = bool(usual) and not position and not any(map(str.isdigit, "".join(names)))
        if ends and _is_a_link(row, ends, rest, is_sure):
            continue
        twice = [name for name, count in Counter(names).items() if name and count > 1]
        if twice and (usual or set(twice) & set(COST_NAMES)):
            raise InputError(f"line {row.line}: two columns are called {twice[0]!r}")
        if usual:
            return Layout(position + 1, usual, headings.attribute_names(row), row)
        return _unusual(position + 1, row, ends)
    return None


def _is_a_link(row: Row, ends: tuple[int, int], rest: list[Row], is_sure: bool) -> bool:
    """Routers can be called "start" or "router1" too."""
    others = [cell for place, cell in enumerate(row.cells) if place not in ends]
    if others and all(is_number(cell) or cell.startswith("{") for cell in others[:1]):
        return len(others) == 1 or others[0].startswith("{")
    shapes = {_shape(row.cells[place]) for place in ends}
    named_again = any(_shape(cell) in shapes for other in rest for cell in other.cells)
    return (named_again or not rest) and not others and not is_sure


def _shape(name: str) -> str:
    """`r1` and `r27` are alike, and so are `site-a` and `site-c`."""
    return re.sub(r"\d+", "0", re.sub(r"(?<=[\W_])[A-Za-z]$|(?<=[a-z])[A-Z]$", "_", name))


def _unusual(start: int, header: Row, ends: tuple[int, int] | None) -> Layout:
    """Lay out a table whose header does not say `source` and `target` or the like."""
    names = headings.attribute_names(header)
    numbered = _INDEX_NAME.fullmatch(headings.bare(names[0])) and len(names) > 2
    if not ends and (numbered or (len(names) > 3 and names[2] not in COST_NAMES)):
        raise InputError(
            f"line {header.line}: which columns hold the nodes, of "
            f"{', '.join(header.cells):.200}? {ASK}"
        )
    ends = ends or (0, 1)
    guessed = None
    if len(names) == 3 and 2 not in ends and not _NO_COST.search(names[2]):
        known = names[2] in (*COST_NAMES, "tq", "medium", "segment")
        guessed = None if known else f"the column {header.cells[2]!r:.40}"
        names[2] = names[2] if known else "weight"
    return Layout(start, ends, names, header, guessed)


def _by_data(rows: list[Row]) -> Layout:
    """With no header that we know, links start where rows begin to look like the later ones."""
    later = rows[len(rows) // 2 :][:200]
    width = max(len(row.cells) for row in later)
    numbered = len(rows) > 3 and all(is_number(cell) for row in later for cell in row.cells[:2])
    mentions = Counter(cell for row in rows for cell in row.cells[:2])
    has_numbers = any(is_number(cell) for row in later for cell in row.cells[2:])

    def is_data(cells: list[str]) -> bool:
        if len(cells) > 2 and cells[2].startswith("{"):
            return True
        if not 2 <= len(cells) <= max(width, 3):
            return False
        if any(mentions[cell] > 1 for cell in cells[:2]):
            return True
        if len(cells) > 2 and (width == 2 or (has_numbers and not is_number(cells[2]))):
            return False
        return not numbered or any(is_number(cell) for cell in cells[:2])

    candidates = rows[: MAX_TITLE_ROWS + 1]
    start = next((position for position, row in enumerate(candidates) if is_data(row.cells)), None)
    if start is None:
        raise InputError(
            f"not a map in any known format; line {rows[0].line} is no link: "
            f"{' '.join(rows[0].cells)!r:.60}"
        )
    if start and len(rows[start - 1].cells) == width > 1:
        return _unusual(start, rows[start - 1], None)
    return Layout(start, (0, 1), ["", "", "weight"], guessed="the unnamed column 3")


def _by_comment(first: Row, text: str) -> Layout | None:
    """Take the header from a comment just above the links, as in `# id src dst`."""
    above = [line.strip() for line in text.split("\n", first.line)[: first.line - 1]]
    comment = next((line for line in reversed(above) if line), "")
    if not comment.startswith(("#", "%")) or '"' in comment:
        return None
    for row in read_rows(comment.lstrip("#% ")):
        ends = headings.usual_ends(headings.names_in(row)) or headings.composed_ends(row)
        is_link = len(first.cells) < 3 or any(c[:1] == "{" or is_number(c) for c in first.cells)
        if ends and len(row.cells) == len(first.cells) and is_link:
            return _unusual(0, row, ends)._replace(header=None)
    return None


def _note_skipped(rows: list[Row], layout: Layout, notes: list[str], strict: bool = True) -> None:
    titles = rows[: layout.start - (layout.header is not None)]
    nodes = {c for row in rows[layout.start :] for p in layout.ends for c in row.cells[p : p + 1]}
    for row in titles if strict else ():
        is_count_alone = len(row.cells) == 1 and is_count(row.cells[0]) and row is rows[0]
        words = re.split(r"[\s,;|]+", " ".join(row.cells))
        if any(nodes.issuperset(each[:2]) for each in (row.cells, words)) and not is_count_alone:
            raise row.error("expected a link like those that follow")
    if strict and not layout.header and len(titles) > max(len(rows) - layout.start, 2):
        raise rows[0].error("expected a link like those that follow")
    if titles:
        notes.append(f"skipped {len(titles)} title row(s), from line {rows[0].line}")
    if not layout.header:
        return
    first, second = (layout.header.cells[place] for place in layout.ends)
    is_repeated = any(row.cells == layout.header.cells for row in rows[layout.start :])
    is_doubtful = not nodes.isdisjoint((first, second)) and not is_repeated
    if is_doubtful or not headings.usual_ends(headings.names_in(layout.header)):
        notes.append(
            f"took line {layout.header.line} for a header, and {first!r:.40} and {second!r:.40} "
            "for the nodes"
        )

"""Tables without a header that could pass for an edge list, but are something else."""

import re

from topologies.costs import StatedLink
from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.foreign import ADJACENCY_LIST, suspected
from topologies.formats.tables.headings import names_in, usual_ends
from topologies.formats.tables.layout import ASK
from topologies.limits import check_size
from topologies.table import Row, is_count, is_number

_EARLIEST_TIME = 3e8  # seconds from 1970 to 1979
_PORT = re.compile(r"([^:]+):([A-Za-z][\w/.-]*)")


def split_at_spaces(rows: list[Row]) -> list[Row]:
    """Part the cells at spaces too, if that makes two nodes and a cost of each row of a network."""
    words = [" ".join(row.cells).split() for row in rows]
    if all(len(row.cells) == 3 for row in rows) or any(len(each) != 3 for each in words):
        return rows
    sources = {each[0] for each in words}
    is_joined = any(target in sources and target != source for source, target, _ in words)
    if not (is_joined and all(is_number(each[2]) for each in words[1:])):
        return rows
    return [Row(row.line, each) for row, each in zip(rows, words, strict=True)]


def split_off_ports(draft: Draft) -> bool:
    """Read `roof:eth1` as a router and its interface, if all ends are so and no links meet."""
    split: list[StatedLink] = []
    for source, target, attributes in draft.links:
        if not ((a := _PORT.fullmatch(source)) and (b := _PORT.fullmatch(target))):
            return False
        split.append(
            (a[1], b[1], {**attributes, "source_interface": a[2], "target_interface": b[2]})
        )
    pairs = {frozenset(link[:2]) for link in draft.links}
    if len(split) < 2 or len(frozenset().union(*pairs)) < 2 * len(pairs):
        return False
    draft.links = split
    draft.notes.append("took each name with a colon for a router and its interface")
    return True


def refuse_other_shapes(rows: list[Row]) -> None:
    """Refuse what has the shape of a matrix, an adjacency list or an Inet file."""
    cells = [row.cells for row in rows]
    if _is_adjacency_list(cells):
        raise suspected(ADJACENCY_LIST, "adjacency-list")
    if _is_square(cells) or (len(cells[0]) == len(cells) - 1 and _is_square(cells[1:])):
        raise suspected("an adjacency matrix without labels on its rows", "matrix")
    if len(counts := _counts(rows[0])) == 2:
        nodes, links = counts
        listed = [row[0] for row in cells[1 : nodes + 1] if len(row) == 3]
        if 0 < nodes == len(listed) == len(cells) - 1 - links and _counts_up(listed) and links:
            raise suspected("an Inet topology, with its nodes before its links")


def refuse_odd_cells(rows: list[Row]) -> None:
    """Refuse links whose cells show that the lines were cut in the wrong places."""
    nodes = {cell for row in rows for cell in row.cells[:2]}
    check_size(nodes=len(nodes))
    syntax = set(filter(_is_syntax, nodes))
    for row in rows:
        if not syntax.isdisjoint(row.cells[:2]):
            raise row.error("expected two nodes, not syntax (--format edge-list insists)")
        third = "".join(row.cells[2:3])
        is_text = third and not is_number(third) and not third.startswith("{")
        if is_text and (third in nodes or re.search(r"\s[\d.]+$", third[-99:])):
            raise InputError(f"line {row.line}: column 3 holds {third!r:.40}; {ASK}")
    seconds = [row.cells[1].split() for row in rows if len(row.cells) == 2]
    if len(seconds) == len(rows) and all(w[1:] and all(map(is_number, w[1:])) for w in seconds):
        sources = {row.cells[0] for row in rows}
        if any(len(words) > 2 for words in seconds) or any(
            words[0] in sources and words[0] != row.cells[0]
            for words, row in zip(seconds, rows, strict=True)
        ):
            raise rows[0].error(
                "the separators are mixed, as spaces part some columns; expected one throughout"
            )


def check_joined(rows: list[Row], ends: tuple[int, int], text: str, notes: list[str]) -> None:
    """Look into links that do not join up into a network, as when a column holds no nodes."""
    # A link that is listed from both ends counts once.
    by_ends = {frozenset(row.cells[end] for end in ends if row.cells[end:]): row for row in rows}
    rows = list(by_ends.values())
    first, second = ([c for row in rows for c in row.cells[end : end + 1]] for end in ends)
    if len(rows) < 3:
        return
    sections = set(re.findall(r"^# (\S+)$", text, re.MULTILINE))
    if len(sections) > 1 and sections & set(first) and all(map(is_number, second)):
        raise suspected("a Large Graph Layout (LGL) file")
    if len(set(first)) < len(rows) or not set(first).isdisjoint(second):
        return
    if len(set(second)) == len(rows):
        problem = "no two of its links share a node"
        have_ports = all(cell.count(":") == 1 for cell in first + second)
        are_numbers = [
            {cell.replace(".", "").isdecimal() for cell in c[1:]} for c in (first, second)
        ]
        if have_ports or are_numbers == [{True}, {False}]:
            raise InputError(
                f"{problem}, so it may list ports or nodes; --format edge-list reads it as links"
            )
        notes.append(problem)
    third = {cell for row in rows for cell in row.cells[2:3]}
    if ends == (0, 1) and len(set(second) & third) > 1:
        raise InputError(f"column 1 seems to number or date the links; {ASK}")


def without_counts(rows: list[Row], notes: list[str]) -> list[Row]:
    """Drop a first row that gives the numbers of nodes and links. Say so if it only might."""
    first = rows[0]
    rest = rows[1:]
    if len(rest) < 3 or len(counts := _counts(first)) not in (2, 3) or counts[-1] != len(rest):
        return rows
    nodes = {cell for row in rest for cell in row.cells[:2]}
    *sizes, links = counts
    highest = max((int(node) for node in nodes if is_count(node)), default=0)
    fits = len(nodes) == sizes[0] or (len(nodes) < sizes[0] and sizes[0] - highest in (0, 1))
    if len(set(sizes)) != 1 or not fits:
        return rows
    if (
        len(sizes) == 2
        or all(len(row.cells) != len(first.cells) for row in rest)
        or nodes.isdisjoint(first.cells)
        or links > highest + 1
    ):
        notes.append(f"took line {first.line} for the counts of nodes and links")
        return rest
    notes.append(f"took line {first.line} for a link, though it may give the counts (# skips it)")
    return rows


def note_doubtful_first_link(rows: list[Row], notes: list[str]) -> None:
    """A short title, or a header in another language, looks just like a link."""
    if len(rows) < 2 or any(map(is_number, ends := rows[0].cells[:2])):
        return
    is_lone = all(cell not in ends for row in rows[1:] for cell in row.cells[:2])
    if is_lone or (len(rows[0].cells) == 2 and usual_ends(names_in(rows[0]))):
        notes.append(
            f"took line {rows[0].line} for a link, though it may be a heading (# skips it)"
        )


def note_comments_among(rows: list[Row], text: str, notes: list[str]) -> None:
    """A row whose first node is called `#3`, or is a spreadsheet's `#N/A`, reads as a comment."""
    lines = text.split("\n")[rows[0].line :]
    if count := sum(bool(re.match(r"\s*[#%]\w", line)) for line in lines):
        notes.append(f"skipped {count} comment line(s) among the links")


def are_times(values: list[object]) -> bool:
    """Say whether these are all whole seconds or milliseconds since 1970."""
    numbers = [value for value in values if isinstance(value, float)]
    return len(numbers) == len(values) > 0 and all(
        _EARLIEST_TIME <= number <= 4e9 or _EARLIEST_TIME <= number / 1000 <= 4e9
        for number in numbers
    )


def _is_syntax(cell: str) -> bool:
    return (
        not any(letter.isalnum() for letter in cell)
        or cell.endswith(";")
        or (cell.endswith(":") and not cell.endswith("::"))
        or any(cell.count(a) != cell.count(b) for a, b in ("()", "[]", "{}"))
    ) and bool(cell)


def _counts(row: Row) -> list[int]:
    """Return a row's numbers if all are whole. It may use spaces where the others use tabs."""
    words = " ".join(row.cells).split()
    return list(map(int, words)) if all(map(is_count, words)) else []


def _counts_up(cells: list[str]) -> bool:
    return cells == [str(number) for number in range(len(cells))]


def _is_square(cells: list[list[str]]) -> bool:
    if len(cells) < 3 or any(len(row) != len(cells) for row in cells):
        return False
    if not all(is_number(cell) for row in cells for cell in row):
        return False
    return len(cells) > 3 or not any(row[k].strip("0.,e+") for k, row in enumerate(cells))


def _is_adjacency_list(cells: list[list[str]]) -> bool:
    """Its rows differ in length, no two begin alike, and all that follows is a node."""
    heads = {row[0].removesuffix(":") for row in cells}
    widths = set(map(len, cells))
    nodes = heads if 1 in widths else heads | {row[1] for row in cells}
    return (
        len(heads) == len(cells)
        and len(widths) > 1
        and all(nodes.issuperset(row[1:]) and len(set(row)) == len(row) for row in cells)
    )

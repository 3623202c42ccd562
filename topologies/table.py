"""Rows and numbers from delimited text, as people and spreadsheets write them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from topologies.errors import InputError
from topologies.limits import check_items, check_rows

_SEPARATORS = "\t;|,"
_COMMENT = ("#", "%", "//")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}([ '’\u00a0\u202f.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", re.ASCII
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


class Row(NamedTuple):
    line: int
    cells: list[str]

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.line}: {problem}, found {' '.join(self.cells)!r:.60}")


def read_rows(text: str, separator: str | None = None) -> list[Row]:
    """The rows that hold something, trimmed, without comment lines or empty columns."""
    check_rows(text.count("\n"))
    check_items(text, _SEPARATORS + " ", "separators")
    numbered = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not line.lstrip().startswith(_COMMENT)
    ]
    if numbered and re.fullmatch(r'sep=[^"]', numbered[0][1].strip(" "), re.IGNORECASE):
        separator = numbered.pop(0)[1].strip(" ")[-1]
    separator = separator or _separator([line for _, line in numbered[:200]])
    rows = [row for row in _split(numbered, separator) if not _is_blank(row.cells)]
    if not any("" in row.cells for row in rows):
        return rows
    used = {column for row in rows for column, cell in enumerate(row.cells) if cell}
    return [
        Row(line, [c for column, c in enumerate(cells) if column in used]) for line, cells in rows
    ]


def _is_blank(cells: list[str]) -> bool:
    """A rule under a header, as in Markdown, holds nothing either."""
    return all(not cell or (len(cell) > 2 and not cell.strip("-=:+")) for cell in cells)


def is_count(cell: str) -> bool:
    return cell.isascii() and cell.isdecimal() and len(cell) < 19


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def read_numbers(cells: list[tuple[int, str]], what: str) -> list[float]:
    """One column's cells, each with its line. The column as a whole decides the decimal mark."""
    for line, cell in cells:
        if not is_number(cell):
            raise InputError(f"line {line}: the {what} {cell!r:.40} is not a number")
    # 1,200 and 1.200 can be read both ways; 1,5 and 1,200.5 and 1,200,000 cannot.
    unsure = [(line, cell) for line, cell in cells if _EITHER_WAY.fullmatch(cell)]
    marks = {_decimal_mark(cell) for _, cell in cells if not _EITHER_WAY.fullmatch(cell)} - {""}
    if not marks and any("," in cell for _, cell in unsure):
        if not all(re.fullmatch(r"\d(,\d{3})?", cell) for _, cell in cells) or unsure == cells:
            line, cell = next(each for each in unsure if "," in each[1])
            raise InputError(
                f"line {line}: the comma in the {what} {cell!r} may mark decimals or thousands; "
                "write it with a decimal point or without the comma"
            )
        marks = {","}  # among single digits, 1,256 is an ETX
    if len(marks) > 1 and unsure:
        raise InputError(f"line {unsure[0][0]}: the {what} is written with both 1,5 and 1.5")
    usual = min(marks, default=".")
    return [_number(c, usual if _EITHER_WAY.fullmatch(c) else _decimal_mark(c)) for _, c in cells]


def _decimal_mark(cell: str) -> str:
    marks = re.findall(r"[.,]", cell)
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return marks[-1] if marks else ""


def _number(cell: str, mark: str) -> float:
    return float(re.sub(rf"[^\deE+{mark}-]", "", cell).replace(",", "."))


def _separator(lines: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"|\{.*\}', "x", line).strip(" ") for line in lines]
    counts = Counter(mark for line in bare for mark in _SEPARATORS if mark in line)
    usual = [mark for mark in _SEPARATORS if 2 * counts[mark] > len(lines)]
    for mark in _SEPARATORS:
        # Under a long title few lines have the separator, but the last one always does.
        is_stray = counts[mark] == 1 and any(other in bare[-1] for other in usual)
        if mark in usual or (counts[mark] and mark in bare[-1] and not is_stray):
            # In `a b 1,5` the comma belongs to the number.
            decimal = all(re.fullmatch(r"[^\s,]+\s+[^\s,]+\s+\d+,\d+", x) for x in bare if "," in x)
            return " " if mark == "," and decimal else mark
    return " "


def _split(numbered: list[tuple[int, str]], separator: str) -> Iterator[Row]:
    for number, line in numbered:
        if separator == " " and "#" in line and not line.rstrip().endswith("}"):
            line = re.sub(r"\s#\s.*", "", line)
        if '"' not in line:
            cells = line.split() if separator == " " else line.split(separator)
        else:
            line = line.replace("\t", " ").strip() if separator == " " else line
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                if line.count('"') % 2:
                    raise csv.Error("a quotation mark is not closed on this line")
            except csv.Error as error:
                raise InputError(f"line {number}: {error}") from None
        cells = list(map(str.strip, cells))
        while cells and not cells[-1]:
            cells.pop()
        yield Row(number, cells)


def spreadsheet_safe(text: str) -> str:
    """Stop a spreadsheet from running a cell as a formula; `from_spreadsheet` undoes it."""
    dangerous = text.lstrip("'").startswith(("=", "+", "-", "@", "\t", "\r"))
    return "'" + text if dangerous and not _NUMBER.fullmatch(text) else text


def from_spreadsheet(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and spreadsheet_safe(cell[1:]) == cell else cell

"""Rows and numbers from delimited text, as people and spreadsheets write them."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from topologies.errors import InputError
from topologies.text import check_items

MAX_ROWS = 250_000

_SEPARATORS = "\t;|,"
_COMMENT = ("#", "%", "//")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’\u00a0\u202f]\d{3})+([.,]\d+)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(text: str) -> list[Row]:
    """The rows that hold something, trimmed, without comment lines or empty outer columns."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"more than the limit of {MAX_ROWS:,} lines")
    check_items(text, _SEPARATORS + " ", "separators")
    numbered = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not line.lstrip().startswith(_COMMENT)
    ]
    if numbered and re.fullmatch(r"sep=.", numbered[0][1].strip(" "), re.IGNORECASE):
        separator = numbered.pop(0)[1].strip(" ")[-1]
    else:
        separator = _separator([line for _, line in numbered[:200]])
    rows = [row for row in _split(numbered, separator) if row.cells]
    while rows and not any(row.cells[0] for row in rows):
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    return rows


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def read_numbers(cells: list[tuple[int, str]], what: str) -> list[float]:
    """One column's cells, each with its line. The column as a whole decides what a comma is."""
    with_comma = [(line, cell) for line, cell in cells if "," in cell and "." not in cell]
    if with_comma and all(_THOUSANDS_OR_DECIMAL.fullmatch(cell) for _, cell in with_comma):
        # Among single digits, 1,256 is an ETX; among hundreds it could be either.
        small = all(re.fullmatch(r"\d|\d,\d{3}", cell) for _, cell in cells)
        if not small or len(with_comma) == len(cells):
            line, cell = with_comma[0]
            raise InputError(
                f"line {line}: the comma in the {what} {cell!r} may mark decimals or thousands; "
                "write it with a decimal point or without the comma"
            )
    return [_number(line, cell, what) for line, cell in cells]


def _number(line: int, cell: str, what: str) -> float:
    plain = re.sub(r"[^\d.,+-]", "", cell) if _GROUPED.fullmatch(cell) else cell
    if re.fullmatch(r"\d{1,3}(,\d{3})+\.\d+|\d{1,3}(\.\d{3})+,\d+", plain):
        plain = plain.replace("," if plain.rfind(".") > plain.rfind(",") else ".", "")
    if _NUMBER.fullmatch(plain) and math.isfinite(value := float(plain.replace(",", "."))):
        return value
    raise InputError(f"line {line}: the {what} {cell!r} is not a number")


def _separator(lines: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"|\{.*\}', "x", line).strip(" ") for line in lines]
    counts = Counter(mark for line in bare for mark in _SEPARATORS if mark in line)
    for mark in _SEPARATORS:
        if 2 * counts[mark] > len(lines) or (counts[mark] and mark in bare[-1]):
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

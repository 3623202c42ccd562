"""The table in an Excel workbook, as text with tabs between its cells."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from topologies.errors import InputError
from topologies.limits import check_count, check_depth, check_rows

_SHEET_NAMES = ("links", "edges")


def sheet_as_text(data: bytes, notes: list[str], limit: int) -> str:
    """Read the only sheet that holds anything, or else the one called "links" or "edges"."""
    import openpyxl

    try:
        _check_parts(zipfile.ZipFile(io.BytesIO(data)), limit)
        with warnings.catch_warnings(action="ignore"):  # They are about styles and charts.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _choose(book.worksheets, notes)
            text = io.StringIO()
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(_rows(sheet))
            return text.getvalue()
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parts raise.
        raise InputError(f"a damaged workbook ({error!s:.100})") from None


def _check_parts(archive: zipfile.ZipFile, limit: int) -> None:
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("a zip archive, but no xlsx workbook; unpack it, or save the table as CSV")
    if sum(part.file_size for part in archive.infolist()) > limit:
        raise InputError(f"decompresses to more than the limit of {limit >> 20} MiB")
    parts = [archive.read(name) for name in archive.namelist() if name.endswith((".xml", ".rels"))]
    check_count(sum(part.count(b"<") for part in parts), "XML tags")
    depth = 0

    def enter(*_: object) -> None:
        nonlocal depth
        check_depth(depth := depth + 1)

    def leave(*_: object) -> None:
        nonlocal depth
        depth -= 1

    def refuse(*_: object) -> None:
        raise InputError("XML entities are not allowed")

    for part in parts:
        parser = expat.ParserCreate()
        parser.StartElementHandler = enter
        parser.EndElementHandler = leave
        parser.EntityDeclHandler = refuse
        parser.Parse(part, True)


def _choose(sheets: list[Any], notes: list[str]) -> Any:
    filled = [sheet for sheet in sheets if any(any(row) for row in _rows(sheet))]
    if not filled:
        raise InputError("the workbook is empty")
    if len(filled) == 1:
        return filled[0]
    named = [sheet for sheet in filled if sheet.title.strip().lower() in _SHEET_NAMES]
    if len(named) != 1:
        titles = ", ".join(repr(sheet.title) for sheet in filled[:10])
        raise InputError(f"the workbook has several sheets, {titles}; call the right one 'links'")
    notes.append(f"read only the sheet {named[0].title!r}, of {len(filled)}")
    return named[0]


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        check_rows(number)
        check_count(cells := cells + len(row), "cells")
        yield ["" if value is None else " ".join(str(value).splitlines()) for value in row]

"""Options and output that the commands share."""

import json
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

from typer import Argument, Option

Source = Annotated[
    str, Argument(help="A map file, - for standard input, a catalogue name or a generator.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Weight = Annotated[
    str | None, Option(metavar="ATTR|none", help="The link attribute that holds costs.")
]
Encoding = Annotated[str | None, Option(help="Of the input, if it is neither UTF-8 nor UTF-16.")]
Hello = Annotated[float | None, Option(help="The base hello interval in seconds.  [default: 1]")]


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The first column to the left, the others to the right."""
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *rest in lines:
        cells = [cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True)]
        print("  ".join([first.ljust(widths[0]), *cells]).rstrip())


def given(**options: Any) -> dict[str, Any]:
    """Those that the user set."""
    return {name: value for name, value in options.items() if value not in (None, {})}


def words(text: str | None) -> list[str] | None:
    return None if text is None else [word.strip() for word in text.split(",")]

"""Helpers that the commands share, for reading options and printing results."""

import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from typer import Typer


def add_commands(app: Typer, *commands: Callable[..., None]) -> None:
    """List each command by the whole first line of its docstring, which Typer would cut short."""
    for command in commands:
        app.command(short_help=(command.__doc__ or "").partition("\n")[0])(command)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print the first column flush left, and the others flush right."""
    import pandas as pd

    table = pd.DataFrame([[str(cell) for cell in row] for row in rows], columns=header)
    table = table.set_index(header[0]).rename_axis(index=None, columns=header[0])
    if len(table):
        print(table.to_string(col_space=[len(title) + 1 for title in header[1:]]))


def given(**options: Any) -> dict[str, Any]:
    """Keep only the options that the user set."""
    return {name: value for name, value in options.items() if value not in (None, {})}


def comma_list(text: str | None) -> list[str] | None:
    return None if text is None else [word.strip() for word in text.split(",")]

"""Helpers that the commands share, for reading options and printing results."""

import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from typer import Typer

from topologies import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


def check_new_file(path: Path, suffixes: Sequence[str]) -> None:
    from analysis.record import storage

    storage.refuse_existing(path)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in one of {', '.join(suffixes)}")


def check_new_picture(path: Path) -> None:
    check_new_file(path, (".svg", ".pdf", ".png"))


def write_picture(path: Path, draw: Callable[[], "Figure"]) -> None:
    from analysis.record import storage
    from analysis.report.figures import style

    with style.styled():
        storage.write_file(path, style.render(draw(), path.suffix.lower()[1:]))

"""Helpers that the commands share, for reading options and printing results."""

import dataclasses
import inspect
import json
import sys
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
        app.command(short_help=(command.__doc__ or "").partition("\n")[0])(_flattened(command))


def _flattened(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a dataclass of options, by showing Typer each field as a parameter."""
    own = inspect.signature(command).parameters.values()
    groups = {each.name: each.annotation for each in own if _is_group(each.annotation)}
    flat = [
        field.replace(kind=field.KEYWORD_ONLY)
        for each in own
        for field in (_fields(each.annotation) if each.name in groups else [each])
    ]

    def gather(**values: Any) -> None:
        gathered = {
            name: group(**{field.name: values.pop(field.name) for field in _fields(group)})
            for name, group in groups.items()
        }
        command(**values, **gathered)

    gather.__name__ = command.__name__
    gather.__doc__ = command.__doc__
    gather.__annotations__ = {each.name: each.annotation for each in flat}
    gather.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    return gather


def _is_group(annotation: object) -> bool:
    return isinstance(annotation, type) and dataclasses.is_dataclass(annotation)


def _fields(group: type) -> list[inspect.Parameter]:
    return list(inspect.signature(group).parameters.values())


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print the first column flush left, and the others flush right."""
    lines = [list(header), *([_one_line(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *others in lines if lines[1:] else ():
        cells = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        print(first.ljust(widths[0]), *cells, sep="  ")


def _one_line(cell: object) -> str:
    return str(cell).translate({ord(each): repr(each)[1:-1] for each in "\t\n\r"})


def print_finding(summary: dict[str, Any], finding: str, folder: Path, as_json: bool) -> None:
    print_json(summary) if as_json else print(f"{finding}\nReport: {folder / 'report.html'}")


def print_notes(notes: Sequence[str]) -> None:
    """Say on standard error how the input was read."""
    if notes:
        print("; ".join(notes), file=sys.stderr)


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

"""Describes Python names and commands as text, so that two releases can be compared."""

import inspect
import re

import typer.main


def parameters(thing):
    """List a callable's parameters as [name, kind, default], without the annotations."""
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else _text(each.default)]
        for each in signature.parameters.values()
    ]


def _text(value):
    return re.sub(r" at 0x\w+", "", repr(value))


def options(app):
    """List the options of each command."""
    top = typer.main.get_command(app).commands
    commands = top | {f"abc {name}": each for name, each in top["abc"].commands.items()}
    return {
        name: [flag for param in command.params for flag in param.opts if flag.startswith("--")]
        for name, command in commands.items()
    }

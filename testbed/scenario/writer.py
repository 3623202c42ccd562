"""Writes a scenario file, for people to read."""

from typing import Any

import tomlkit

_ONE_A_LINE = {"arms", "events"}


def as_toml(keys: dict[str, Any]) -> str:
    return tomlkit.dumps(_laid_out(keys))


def _laid_out(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        # TOML cannot write None, and a key that is left out means the same.
        return {name: _laid_out(each, name) for name, each in value.items() if each is not None}
    if not isinstance(value, list):
        return value
    if key not in _ONE_A_LINE or not all(isinstance(each, dict) for each in value):
        return [_laid_out(each) for each in value]
    lines = tomlkit.array().multiline(len(value) > 1)
    for each in value:
        lines.append(table := tomlkit.inline_table())
        table.update(_laid_out(each))
    return lines

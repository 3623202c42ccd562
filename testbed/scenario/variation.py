"""The table `vary` of a scenario, which gives one or two keys a value for each run."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

from analysis.network.link_settings import LinkSettings

MAX_RUNS = 200
DEFAULT = ""  # This value leaves a key at its default.
_MOST_KEYS = 2
_TABLES = "links", "timers", "abc", "mobility"
# The options of `loadmesh run` whose names are not those of their keys.
_OPTIONS = {
    **{name: f"links.{name}" for name in LinkSettings.model_fields},
    "hello": "timers.hello",
    "daemon": "daemons",
    "policy": "policies",
    "map": "maps",
}
READING_KEYS = "encoding", "map_format", "columns"
_FIXED = "format", "vary", "versions", "policy_sources", *READING_KEYS


def checked(vary: object) -> dict[str, list[Any]]:
    """Spell each key in full, with dots, and give it a list of values."""
    if not isinstance(vary, Mapping):
        raise ValueError('vary: give each key its values, as in "links.loss" = [0, 0.1]')
    table: dict[str, list[Any]] = {}
    for name, values in _flattened(vary):
        key = full_key(name)
        if key in table:
            raise ValueError(f"vary: {key} is given twice")
        if key.partition(".")[0] in _FIXED:
            raise ValueError(f"vary: {key} says how to read a file, and so cannot be varied")
        is_many = isinstance(values, Iterable) and not isinstance(values, str | PurePath)
        table[key] = list(values) if is_many else [values]
        if not table[key]:
            raise ValueError(f"vary: {key} has no values")
    if len(table) > _MOST_KEYS:
        raise ValueError(f"vary: it takes one or two keys, not {len(table)}")
    if (runs := math.prod(map(len, table.values()))) > MAX_RUNS:
        raise ValueError(f"vary: that makes {runs:,} runs, and the limit is {MAX_RUNS}")
    return table


def full_key(name: str) -> str:
    table, dot, rest = name.strip().partition(".")
    table = _folded(table)
    # In other tables the keys are names, such as those of routers.
    key = table + dot + (_folded(rest) if table in _TABLES else rest)
    return _OPTIONS.get(key, key)


def with_value(keys: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """Copy a scenario's keys, with another value for one of them."""
    table, dot, rest = key.partition(".")
    spelt = next((name for name in keys if _is_spelling_of(name, table)), table)
    overruled = [spelt, "arms"] if key in ("daemons", "policies") else [spelt]
    others = {name: each for name, each in keys.items() if name not in overruled}
    if dot:
        inner = keys.get(spelt)
        return others | {table: with_value(inner if isinstance(inner, dict) else {}, rest, value)}
    return others if isinstance(value, str) and value == DEFAULT else others | {table: value}


def value_in(keys: Mapping[str, Any], key: str) -> Any:
    """Look a key up, or return DEFAULT if it is not set."""
    table, dot, rest = key.partition(".")
    value = next((each for name, each in keys.items() if _is_spelling_of(name, table)), None)
    if dot:
        return value_in(value, rest) if isinstance(value, dict) else DEFAULT
    return DEFAULT if value is None else value


def _flattened(table: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads a key with dots and without quotes as a table in a table."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{inner}", each) for inner, each in _flattened(value))
        else:
            yield str(name), value


def _is_spelling_of(name: object, key: str) -> bool:
    return _folded(str(name)) == _folded(key)


def _folded(name: str) -> str:
    return name.strip().lower().replace("-", "_")

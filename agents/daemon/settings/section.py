"""Reads the values of a TOML table, and says what is wrong with them."""

import difflib
import math
from typing import Any, TypeVar

_KIND_NAMES = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
T = TypeVar("T")


class SettingsError(ValueError):
    """The configuration cannot be used; the message says why."""


class Section:
    """A TOML table that checks the types of its values, and knows which keys nobody asked for."""

    def __init__(self, table: dict[str, Any], path: str) -> None:
        self._table = table
        self.path = path
        self._known: list[str] = []

    def get(self, key: str, kind: type[T]) -> T | None:
        self._known.append(key)
        value: Any = self._table.get(key)
        if kind is float and type(value) is int:
            value = float(value)
        if value is None or type(value) is kind:
            return value
        raise SettingsError(f"{self.path}{key} must be {_KIND_NAMES.get(kind, 'a table')}")

    def within(self, key: str, default: T, least: float, most: float) -> T:
        value: Any = self.get(key, type(default))
        if value is not None and not (math.isfinite(value) and least <= value <= most):
            raise SettingsError(f"{self.path}{key} must be between {least:.10g} and {most:.10g}")
        return default if value is None else value

    def many(self, key: str, kind: type[T]) -> list[T]:
        self._known.append(key)
        values = self._table.get(key, [])
        if not isinstance(values, list) or not all(type(value) is kind for value in values):
            form = f"written as [[{self.path}{key}]]" if kind is dict else "a list of text"
            raise SettingsError(f"{self.path}{key} must be {form}")
        return values

    def tables(self, key: str) -> list["Section"]:
        return [Section(table, f"{self.path}{key}.") for table in self.many(key, dict)]

    def finish(self) -> None:
        for key in self._table:
            if key not in self._known:
                close = difflib.get_close_matches(key.lower(), self._known, 1)
                hint = f"; did you mean {close[0]!r}?" if close else ""
                raise SettingsError(f"unknown key {self.path + key!r}{hint}")

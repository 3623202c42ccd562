"""The daemon's configuration file."""

import codecs
import difflib
import fnmatch
import math
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from agents.babel.timers import MAX_SLOWDOWN, Timers
from agents.babel.wire.auth import Key
from agents.babel.wire.message import INFINITY, Prefix, is_router_id, parse_prefix
from agents.policies import POLICIES

_MAX_FILE = 1 << 20
_KIND_NAMES = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
T = TypeVar("T")


class SettingsError(ValueError):
    """The configuration cannot be used; the message says why."""


@dataclass(frozen=True)
class InterfaceSettings:
    pattern: str
    cost: int = 96
    wireless: bool = False
    keys: tuple[Key, ...] = ()
    hello: float | None = None


@dataclass(frozen=True)
class Settings:
    interfaces: tuple[InterfaceSettings, ...]
    prefixes: tuple[Prefix, ...] = ()
    router_id: bytes | None = None
    timers: Timers = field(default_factory=Timers)
    policy: str = "uniform"
    multipath: bool = False
    centrality: bool = True
    weight: float = 1.0
    state_file: Path | None = None
    status_socket: Path | None = None
    kernel_table: int = 254
    kernel_metric: int = 1042
    traffic: dict[Prefix, float] | None = None
    slowdown: float = 1.0
    fixed_interfaces: bool = False

    def interface(self, name: str) -> InterfaceSettings | None:
        return next((i for i in self.interfaces if fnmatch.fnmatchcase(name, i.pattern)), None)


def read_settings(path: Path) -> Settings:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE + 1)
        if len(data) > _MAX_FILE:
            raise SettingsError("the file is larger than 1 MiB")
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if wide else "utf-8-sig")
        return parse_settings(tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n")))
    except OSError as error:
        raise SettingsError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise SettingsError(f"{path}: not UTF-8 text; save it as UTF-8") from None
    except RecursionError:
        raise SettingsError(f"{path}: nested too deeply") from None
    except ValueError as error:
        raise SettingsError(f"{path}: {error}") from None


def parse_settings(document: dict[str, Any]) -> Settings:
    top = _Section(document, "")
    interfaces = tuple(_interface(_Section(t, "interface.")) for t in top.many("interface", dict))
    state_file, status_socket = top.get("state_file", str), top.get("status_socket", str)
    timers = _Section(top.get("timers", dict) or {}, "timers.")
    traffic = top.get("traffic", dict)
    settings = Settings(
        interfaces=interfaces,
        prefixes=tuple(dict.fromkeys(parse_prefix(text) for text in top.many("prefixes", str))),
        router_id=_router_id(top.get("router_id", str)),
        timers=Timers.around(
            timers.within("hello", 1.0, 0.01, 300),
            *(timers.get(name, float) for name in ("hello_min", "hello_max", "update")),
        ),
        policy=(top.get("policy", str) or Settings.policy).lower(),
        multipath=bool(top.get("multipath", bool)),
        centrality=top.get("centrality", bool) is not False,
        weight=top.within("weight", 1.0 if traffic is None else 0.0, 0, 1e6),
        traffic=None if traffic is None else _traffic(traffic),
        state_file=Path(state_file) if state_file else None,
        status_socket=Path(status_socket) if status_socket else None,
        kernel_table=top.within("kernel_table", Settings.kernel_table, 1, 254),
        kernel_metric=top.within("kernel_metric", Settings.kernel_metric, 1, 2**32 - 1),
        fixed_interfaces=bool(top.get("fixed_interfaces", bool)),
        slowdown=top.within("slowdown", 1.0, 1, MAX_SLOWDOWN),
    )
    timers.finish()
    top.finish()
    if settings.policy not in POLICIES:
        raise SettingsError(f"policy is one of {', '.join(POLICIES)}, not {settings.policy!r}")
    settings.timers.check_slowdown(settings.slowdown)
    if not interfaces:
        raise SettingsError("no [[interface]] is named")
    return settings


class _Section:
    """A TOML table that checks the types of its values, and knows which keys nobody asked for."""

    def __init__(self, table: dict[str, Any], path: str) -> None:
        self._table, self._path = table, path
        self._known: list[str] = []

    def get(self, key: str, kind: type[T]) -> T | None:
        self._known.append(key)
        value: Any = self._table.get(key)
        if kind is float and type(value) is int:
            value = float(value)
        if value is None or type(value) is kind:
            return value
        raise SettingsError(f"{self._path}{key} must be {_KIND_NAMES.get(kind, 'a table')}")

    def within(self, key: str, default: T, least: float, most: float) -> T:
        value: Any = self.get(key, type(default))
        if value is not None and not (math.isfinite(value) and least <= value <= most):
            raise SettingsError(f"{self._path}{key} must be between {least:g} and {most:g}")
        return default if value is None else value

    def many(self, key: str, kind: type[T]) -> list[T]:
        self._known.append(key)
        values = self._table.get(key, [])
        if not isinstance(values, list) or not all(type(value) is kind for value in values):
            form = f"written as [[{self._path}{key}]]" if kind is dict else "a list of text"
            raise SettingsError(f"{self._path}{key} must be {form}")
        return values

    def finish(self) -> None:
        for key in self._table:
            if key not in self._known:
                close = difflib.get_close_matches(key.lower(), self._known, 1)
                hint = f"; did you mean {close[0]!r}?" if close else ""
                raise SettingsError(f"unknown key {self._path + key!r}{hint}")


def _interface(section: _Section) -> InterfaceSettings:
    name, wireless = section.get("name", str), bool(section.get("wireless", bool))
    cost = section.within("cost", 256 if wireless else 96, 1, INFINITY - 1)
    keys = tuple(_key(_Section(table, "interface.key.")) for table in section.many("key", dict))
    hello = section.within("hello", 0.0, 0.01, 300) or None
    section.finish()
    if not name:
        raise SettingsError("an [[interface]] has no name")
    return InterfaceSettings(name, cost, wireless, keys, hello)


def _traffic(table: dict[str, Any]) -> dict[Prefix, float]:
    section = _Section(table, "traffic.")
    return {parse_prefix(text): section.within(text, 0.0, 0, 1e9) for text in table}


def _key(section: _Section) -> Key:
    secret, algorithm = section.get("secret", str), section.get("algorithm", str)
    section.finish()
    return Key(_hexadecimal(secret or "", "interface.key.secret"), algorithm or "hmac-sha256")


def _router_id(text: str | None) -> bytes | None:
    if text is None:
        return None
    router_id = _hexadecimal(text, "router_id")
    if not is_router_id(router_id):
        raise SettingsError("router_id must be 8 octets, and neither all zeros nor all ones")
    return router_id


def _hexadecimal(text: str, key: str) -> bytes:
    try:
        return bytes.fromhex(text.replace(":", ""))
    except ValueError:
        raise SettingsError(f"{key} must be hexadecimal, two digits an octet") from None

"""The settings of the daemon and its interfaces, and the reading of their file."""

import codecs
import contextlib
import fnmatch
import ipaddress
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from agents.babel.config import MAX_RTT, MAX_RTT_PENALTY, RTT_MAX, RTT_MIN, RttCost
from agents.babel.filters import AcceptRule
from agents.babel.timers import MAX_SLOWDOWN, Timers
from agents.babel.wire.auth import Key
from agents.babel.wire.message import INFINITY, LINK_LOCAL, Prefix, is_router_id, parse_prefix
from agents.daemon.settings.rules import (
    AnnounceRule,
    InterfaceRule,
    read_accept_rule,
    read_announce_rule,
)
from agents.daemon.settings.section import Section, SettingsError
from agents.policies import POLICIES, Policy
from agents.policies.source import PolicySource

_MAX_FILE = 1 << 20
_LOCAL_TABLE = 255
_LONGEST_DRAIN = 60  # systemd kills a service that takes 90 s to stop.


@dataclass(frozen=True)
class InterfaceSettings:
    pattern: str
    cost: int = 96
    wireless: bool = False
    keys: tuple[Key, ...] = ()
    hello: float | None = None
    neighbours: tuple[bytes, ...] = ()
    rtt_cost: RttCost | None = None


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
    announce: tuple[AnnounceRule, ...] = ()
    accept: tuple[InterfaceRule, ...] = ()
    preferred_sources: tuple[bytes, ...] = ()
    own_policy: Policy | None = None
    drain: float = 2.0
    measured_weights: bool = False

    def interface(self, name: str) -> InterfaceSettings | None:
        return next((i for i in self.interfaces if fnmatch.fnmatchcase(name, i.pattern)), None)

    def accept_rules(self, interface: str) -> tuple[AcceptRule, ...]:
        return tuple(rule for names, rule in self.accept if fnmatch.fnmatchcase(interface, names))


def read_settings(path: Path) -> Settings:
    text = _read_text(path)
    try:
        return parse_settings(tomllib.loads(text))
    except RecursionError:
        raise SettingsError(f"{path}: nested too deeply") from None
    except ValueError as error:
        raise SettingsError(f"{path}: {error}") from None


def read_status_socket(path: Path) -> Path:
    """Find only this key, as the rest of a running daemon's file may have a typo."""
    text = _read_text(path)
    for part in (text, *(line for line in text.split("\n") if "status_socket" in line)):
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(name := tomllib.loads(part).get("status_socket"), str) and name:
                return Path(name)
    raise SettingsError(f"{path} names no status_socket; --socket takes its path instead")


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE + 1)
        if len(data) > _MAX_FILE:
            raise SettingsError(f"{path}: the file is larger than 1 MiB")
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except OSError as error:
        raise SettingsError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise SettingsError(f"{path}: not UTF-8 text; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_settings(document: dict[str, Any]) -> Settings:
    top = Section(document, "")
    interfaces = tuple(map(_interface, top.tables("interface")))
    state_file = top.get("state_file", str)
    status_socket = top.get("status_socket", str)
    timers = Section(top.get("timers", dict) or {}, "timers.")
    traffic = top.get("traffic", dict)
    policy, own_policy = _policy(top.get("policy", str) or Settings.policy)
    settings = Settings(
        interfaces=interfaces,
        prefixes=tuple(dict.fromkeys(parse_prefix(text) for text in top.many("prefixes", str))),
        router_id=_router_id(top.get("router_id", str)),
        timers=Timers.around(
            timers.within("hello", 1.0, 0.01, 300),
            *(timers.get(name, float) for name in ("hello_min", "hello_max", "update")),
        ),
        policy=policy,
        own_policy=own_policy,
        multipath=bool(top.get("multipath", bool)),
        centrality=top.get("centrality", bool) is not False,
        weight=top.within("weight", 1.0 if traffic is None else 0.0, 0, 1e6),
        traffic=None if traffic is None else _traffic(traffic),
        measured_weights=bool(top.get("measured_weights", bool)),
        state_file=Path(state_file) if state_file else None,
        status_socket=Path(status_socket) if status_socket else None,
        kernel_table=top.within("kernel_table", Settings.kernel_table, 1, 2**32 - 1),
        kernel_metric=top.within("kernel_metric", Settings.kernel_metric, 1, 2**32 - 1),
        fixed_interfaces=bool(top.get("fixed_interfaces", bool)),
        drain=top.within("drain", Settings.drain, 0, _LONGEST_DRAIN),
        slowdown=top.within("slowdown", 1.0, 1, MAX_SLOWDOWN),
        announce=tuple(map(read_announce_rule, top.tables("announce"))),
        accept=tuple(map(read_accept_rule, top.tables("accept"))),
        preferred_sources=_sources(top.many("preferred_sources", str)),
    )
    timers.finish()
    top.finish()
    if settings.kernel_table == _LOCAL_TABLE:
        raise SettingsError("kernel_table cannot be 255, which holds the host's own addresses")
    if settings.measured_weights and not settings.centrality:
        raise SettingsError("measured_weights has no effect with centrality = false")
    if settings.measured_weights and not (settings.weight or settings.traffic is not None):
        raise SettingsError("measured_weights needs a weight above 0, or a table of traffic")
    settings.timers.check_slowdown(settings.slowdown)
    if not interfaces:
        raise SettingsError("no [[interface]] is named")
    return settings


def _policy(word: str) -> tuple[str, Policy | None]:
    if word.lower() in POLICIES:
        return word.lower(), None
    if (path := Path(word)).suffix == ".py" and path.is_absolute():
        return path.stem, PolicySource(path.stem, _read_text(path)).load()
    raise SettingsError(
        f"policy is one of {', '.join(POLICIES)}, or the full path of a .py file, not {word!r}"
    )


def _interface(section: Section) -> InterfaceSettings:
    name = section.get("name", str)
    wireless = bool(section.get("wireless", bool))
    cost = section.within("cost", 256 if wireless else 96, 1, INFINITY - 1)
    keys = tuple(map(_key, section.tables("key")))
    hello = section.within("hello", 0.0, 0.01, 300) or None
    neighbours = tuple(dict.fromkeys(map(_link_local, section.many("neighbours", str))))
    rtt_cost = _rtt_cost(section)
    section.finish()
    if not name:
        raise SettingsError("an [[interface]] has no name")
    return InterfaceSettings(name, cost, wireless, keys, hello, neighbours, rtt_cost)


def _rtt_cost(section: Section) -> RttCost | None:
    most = section.within("max_rtt_penalty", 0, 0, MAX_RTT_PENALTY)
    shortest = section.within("rtt_min", RTT_MIN, 0, MAX_RTT)
    longest = section.within("rtt_max", RTT_MAX, 0, MAX_RTT)
    try:
        return RttCost.stated(most, shortest, longest)
    except ValueError as error:
        raise SettingsError(f"interface.{error}") from None


def _link_local(text: str) -> bytes:
    with contextlib.suppress(ValueError):
        if (address := ipaddress.IPv6Address(text).packed).startswith(LINK_LOCAL):
            return address
    raise SettingsError(f"interface.neighbours takes addresses such as fe80::2, not {text!r}")


def _sources(texts: list[str]) -> tuple[bytes, ...]:
    try:
        addresses = [ipaddress.ip_address(text) for text in texts]
    except ValueError as error:
        raise SettingsError(f"preferred_sources: {error}") from None
    if len({address.version for address in addresses}) < len(addresses):
        raise SettingsError("preferred_sources takes one IPv4 and one IPv6 address at most")
    for address in addresses:
        if address.is_link_local or address.is_loopback or address.is_multicast:
            raise SettingsError(f"preferred_sources: other routers cannot answer to {address}")
    return tuple(address.packed for address in addresses)


def _traffic(table: dict[str, Any]) -> dict[Prefix, float]:
    section = Section(table, "traffic.")
    return {parse_prefix(text): section.within(text, 0.0, 0, 1e9) for text in table}


def _key(section: Section) -> Key:
    secret = section.get("secret", str)
    algorithm = section.get("algorithm", str)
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

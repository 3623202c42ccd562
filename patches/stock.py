"""Configuration and command lines for stock babeld and BIRD."""

import ipaddress
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class StockInterface(NamedTuple):
    name: str
    cost: int
    hello: float
    wireless: bool

    @property
    def kind(self) -> str:
        return "wireless" if self.wireless else "wired"


class StockRouter(NamedTuple):
    router_id: bytes
    address: str
    interfaces: list[StockInterface]
    update: float
    multipath: bool = False


class StockDaemon(NamedTuple):
    package: str  # in Debian
    configuration: Callable[[StockRouter], str]  # for a router of the testbed
    timers_only: Callable[[int, float, float], str]  # for a user's router: number, hello, update
    arguments: Callable[[Path], list[str]]  # given the configuration file


def find_program(name: str) -> str | None:
    """Look for a program on the PATH, and in sbin, which an ordinary user's PATH leaves out."""
    return shutil.which(name, path=f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin")


def _babeld_timers(hello: float, update: float) -> str:
    return f"hello-interval {hello:.2f} update-interval {update:.2f}"


def _babeld(router: StockRouter) -> str:
    lines = [f"router-id {router.router_id.hex(':')}", "link-detect true"]
    lines += [
        f"interface {i.name} type {i.kind} rxcost {i.cost} {_babeld_timers(i.hello, router.update)}"
        for i in router.interfaces
    ]
    lines += [f"redistribute local ip {router.address}/128 allow", "redistribute local deny"]
    return "\n".join(lines) + "\n"


def _bird_timers(hello: float, update: float) -> str:
    return f"hello interval {round(hello * 100)}0 ms; update interval {round(update * 100)}0 ms;"


def _bird_file(interfaces: list[str], head: str = "", kernel: str = "") -> str:
    return (
        f"{head}protocol device {{ }}\n"
        'protocol direct { ipv6; interface "lo"; }\n'
        f"protocol kernel {{ {kernel}ipv6 {{ export where source = RTS_BABEL; }}; }}\n"
        "protocol babel {\n"
        "    ipv6 { import all; export all; };\n"
        + "".join(f"    interface {line};\n" for line in interfaces)
        + "}\n"
    )


def _bird(router: StockRouter) -> str:
    interfaces = [
        f'"{i.name}" {{ type {i.kind}; rxcost {i.cost}; {_bird_timers(i.hello, router.update)} }}'
        for i in router.interfaces
    ]
    head = f"log stderr all;\nrouter id {ipaddress.IPv4Address(router.router_id[4:])};\n"
    return _bird_file(interfaces, head, "merge paths on; " if router.multipath else "")


STOCK_DAEMONS = {
    "babeld": StockDaemon(
        "babeld",
        _babeld,
        lambda _, hello, update: f"default {_babeld_timers(hello, update)}\n",
        lambda path: ["-c", str(path), "-I", "", "-S", str(path.with_suffix(".state"))],
    ),
    "bird": StockDaemon(
        "bird2",
        _bird,
        lambda number, hello, update: _bird_file(
            [f'"*" {{ {_bird_timers(hello, update)} }}'],
            f"router id {ipaddress.IPv4Address(number)};\n",
        ),
        lambda path: ["-f", "-c", str(path), "-s", str(path.with_suffix(".ctl"))],
    ),
}

"""BIRD speaking Babel, at its defaults and as an expert would set it."""

import functools
import ipaddress

from patches.adapter import BFD_MULTIPLIER, StockDaemon, StockRouter

_SHORTEST_BFD_MS = 10


def _timers(hello: float, update: float | None) -> str:
    text = f"hello interval {round(hello * 100)}0 ms;"
    return f"{text} update interval {round(update * 100)}0 ms;" if update else text


def timer_fragment(hello: float, update: float | None) -> str:
    """Return a line to end one `interface` block of a user's own file with."""
    return _timers(hello, update) + "\n"


def bfd_protocol(interval: float) -> str:
    """Set BFD's interval on all interfaces. The sender's rules, as any is accepted."""
    milliseconds = max(round(interval * 1000), _SHORTEST_BFD_MS)
    timers = f"min tx interval {milliseconds} ms; min rx interval {_SHORTEST_BFD_MS} ms;"
    return f'protocol bfd {{\n    interface "*" {{ {timers} multiplier {BFD_MULTIPLIER}; }};\n}}\n'


def _file(interfaces: list[str], head: str = "", kernel: str = "", family: str = "ipv6") -> str:
    return (
        f"{head}protocol device {{ }}\n"
        f'protocol direct {{ {family}; interface "lo"; }}\n'
        f"protocol kernel {{ {kernel}{family} {{ export where source = RTS_BABEL; }}; }}\n"
        "protocol babel {\n"
        f"    {family} {{ import all; export all; }};\n"
        + "".join(f"    interface {line};\n" for line in interfaces)
        + "}\n"
    )


def _configuration(router: StockRouter, more: str = "") -> str:
    interfaces = [
        f'"{i.name}" {{ type {i.kind}; rxcost {i.cost}; {more}{_timers(i.hello, router.update)} }}'
        for i in router.interfaces
    ]
    head = f"log stderr all;\nrouter id {ipaddress.IPv4Address(router.router_id[4:])};\n"
    if static := [router.default_route] * router.gateway + list(router.prefixes):
        routes = "".join(f"route {prefix} unreachable; " for prefix in static)
        head += f"protocol static {{ {router.family}; {routes}}}\n"
    return _file(interfaces, head, "merge paths on; " if router.multipath else "", router.family)


DEFAULT = StockDaemon(
    "bird2",
    _configuration,
    lambda number, hello, update: _file(
        [f'"*" {{ {_timers(hello, update)} }}'], f"router id {ipaddress.IPv4Address(number)};\n"
    ),
    lambda path: ["-f", "-c", str(path), "-s", str(path.with_suffix(".ctl"))],
)
# A wired link is up while `limit` of the last 16 hellos came. The default of 12 waits for five.
TUNED = DEFAULT._replace(
    configuration=functools.partial(_configuration, more="limit 15; "),
    timers_only=None,
    program="bird",
)

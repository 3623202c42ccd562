"""The daemon's status in Prometheus' text format."""

from collections.abc import Iterable, Iterator
from typing import Any

from agents.babel.wire.message import INFINITY

Sample = tuple[dict[str, str], float]  # The labels and the value.

_COUNTERS = {
    "neighbours_lost": "Times that a neighbour went down.",
    "neighbours_avoided": "Times that a neighbour became a last resort.",
    "traffic_silences": "Times that a busy link fell silent.",
    "ignored_packets": "Packets that were malformed or came from the wrong place.",
    "unauthenticated_packets": "Packets without a valid MAC and a fresh counter.",
    "send_errors": "Packets that could not be sent.",
    "dropped_packets": "Packets that the full socket dropped.",
    "dropped_updates": "Packets of updates that the full queue dropped.",
}


def as_prometheus(status: dict[str, Any]) -> str:
    lines = [
        line
        for name, meaning, samples in _gauges(status)
        for line in _family(name, "gauge", meaning, samples)
    ]
    for name, meaning in _COUNTERS.items():
        lines += _family(
            f"{name}_total", "counter", meaning, [({}, status["counters"].get(name, 0))]
        )
    return "\n".join(lines)


def _gauges(status: dict[str, Any]) -> Iterator[tuple[str, str, Iterable[Sample]]]:
    identity = {key: status[key] for key in ("router_id", "policy")}
    yield "info", "The router-id and the timer policy.", [(identity, 1)]
    for name, meaning, value in (
        ("routes", "Prefixes that it routes or originates.", len(status["routes"])),
        ("announced_routes", "Prefixes that it offers.", len(status.get("announced", ()))),
        ("refused_routes", "Routes that the kernel refuses.", len(status.get("refused", ()))),
        ("withheld_routes", "Prefixes that it cannot forward to.", len(status.get("withheld", ()))),
        ("known_routers", "Routers whose load centrality it knows.", len(status["load"])),
        ("idle_seconds", "Time since routes, load or timers changed.", status["idle_for"]),
        ("lag_seconds", "Its worst recent delay.", status["lag"]),
    ):
        yield name, meaning, [({}, value)]
    own: list[Sample] = [
        ({}, load) for name, load in status["load"].items() if name == status["router_id"]
    ]
    yield "load_centrality", "The traffic between other routers that it forwards.", own

    interfaces = status["interfaces"]
    used = dict.fromkeys(status.get("unused_interfaces", ()), 0) | dict.fromkeys(interfaces, 1)
    yield "interface_up", "1 if it is in use.", [({"interface": n}, up) for n, up in used.items()]
    intervals = [({"interface": n}, each["hello_interval"]) for n, each in interfaces.items()]
    yield "hello_interval_seconds", "The time between its hellos.", intervals
    costs = _by_neighbour(interfaces, "neighbours")
    yield "neighbour_up", "1 if the link works.", [(n, int(c != INFINITY)) for n, c in costs]
    yield "neighbour_cost", "The link's cost; 65535 is down.", costs
    faults = [(labels, 1) for labels, _ in _by_neighbour(interfaces, "faults")]
    yield "neighbour_fault", "1 while the status names a fault of the link.", faults
    trips = _by_neighbour(interfaces, "round_trips")
    yield "neighbour_round_trip_seconds", "The link's round trip.", trips


def _by_neighbour(interfaces: dict[str, Any], field: str) -> list[Sample]:
    return [
        ({"interface": name, "neighbour": address}, value)
        for name, interface in interfaces.items()
        for address, value in interface.get(field, {}).items()
    ]


def _family(name: str, kind: str, meaning: str, samples: Iterable[Sample]) -> list[str]:
    lines = [f"# HELP loadmeshd_{name} {meaning}", f"# TYPE loadmeshd_{name} {kind}"]
    for labels, value in samples:
        pairs = ",".join(f'{key}="{_escaped(text)}"' for key, text in labels.items())
        lines.append(
            f"loadmeshd_{name}{{{pairs}}} {value}" if pairs else f"loadmeshd_{name} {value}"
        )
    return lines


def _escaped(text: str) -> str:
    text = text.encode(errors="replace").decode()  # An interface's name need not be UTF-8.
    return text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")

"""Watching Babel on the links, whichever daemon speaks it."""

from collections.abc import Callable

import numpy as np

from agents.babel.link.interface import FRAME_HEADERS
from agents.babel.wire import parser
from agents.babel.wire.message import HELLO, Hello
from analysis.arrays import Table
from testbed.experiment.errors import NetworkError
from testbed.experiment.network import Network

_COLUMNS = ("router", "neighbour", "packets", "bytes", "hellos", "first_hello", "last_hello")


def count_control_traffic(
    network: Network, duration: float, meanwhile: Callable[[], object] = lambda: None
) -> Table:
    """Count what each router sends to each neighbour in that time, while `meanwhile` runs."""
    rows: dict[tuple[int, int], list[float]] = {}

    def count(router: int, neighbour: int, time: float, payload: bytes) -> None:
        row = rows.setdefault((router, neighbour), [0, 0, 0, 0.0, 0.0])
        row[0] += 1
        row[1] += FRAME_HEADERS + len(payload)
        if hellos := len(_hellos(payload)):
            row[2:] = row[2] + hellos, row[3] if row[2] else time - start, time - start

    network.listen(list(range(len(network.forwarding.hops))), count)
    start = network.now()
    meanwhile()
    network.advance(start + duration)
    network.listen([], None)
    columns = np.array([[*key, *row] for key, row in sorted(rows.items())]).reshape(-1, 7).T
    return {
        name: column if name.endswith("_hello") else column.astype(np.int64)
        for name, column in zip(_COLUMNS, columns, strict=True)
    }


def point_in_hello_cycle(
    network: Network, router: int, neighbour: int, phase: float, longest: float
) -> float:
    """Wait for a hello on that link, and give the time that is `phase` of its interval later."""
    heard: list[tuple[float, float]] = []

    def note(_: int, to: int, time: float, payload: bytes) -> None:
        if to == neighbour:
            heard.extend((time, hello.interval) for hello in _hellos(payload) if hello.interval)

    network.listen([router], note)
    deadline = network.now() + 3 * longest
    while not heard and network.now() < deadline:
        network.advance(network.now() + 0.005)
    network.listen([], None)
    if not heard:
        raise NetworkError(f"a router sent no Babel hello for {3 * longest:g} s")
    time, interval = heard[0]
    return max(time + phase * interval, network.now())


def _hellos(payload: bytes) -> list[Hello]:
    tlvs = parser.tlvs(parser.packet_body(payload) or b"")
    body = b"".join(bytes([kind, len(value)]) + value for kind, value in tlvs if kind == HELLO)
    return [message for message in parser.parse(body, b"") if isinstance(message, Hello)]

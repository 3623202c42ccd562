"""Coverage-guided fuzzing of the parser and of the router behind it. Needs atheris.

python -m scripts.benchmarks.fuzz -max_total_time=600
"""

import random
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports():
    from agents.babel.config import InterfaceConfig, Timers
    from agents.babel.wire import encoder
    from agents.babel.wire.auth import Authenticator, Key
    from agents.babel.wire.message import GROUP, LINK_LOCAL, parse_prefix
    from agents.node import Node, NodeConfig

_OURS = LINK_LOCAL + (1).to_bytes(8)
_THEIRS = LINK_LOCAL + (2).to_bytes(8)
_GREETING = [encoder.hello(seqno, 1) + encoder.ihu(96, 3, _OURS) for seqno in (1, 2)]
_KEYS = (Key(b"fuzz"),)


def _node(number: int, address: bytes) -> Node:
    prefixes = parse_prefix(f"2001:db8:{number}::/48"), parse_prefix(f"10.{number}.0.0/16")
    node = Node(
        NodeConfig(number.to_bytes(8), prefixes, Timers(), "best", True), 0, random.Random(0)
    )
    node.add_interface(InterfaceConfig("a", 1, address), 0)
    return node


def _run_until(node: Node, now: float) -> list[bytes]:
    node.handle_timer(now)
    node.route_changes()
    return [datagram.payload for datagram in node.datagrams_to_send(now)]


def test_one_input(data: bytes) -> None:
    """The input comes from a neighbour that is up, so that it reaches every table."""
    node = _node(1, _OURS)
    node.add_interface(InterfaceConfig("b", 2, _OURS, keys=_KEYS), 0)
    for body in (*_GREETING, data, data):
        node.receive_datagram(encoder.packet(body), 1, _THEIRS, 0.1)
    node.receive_datagram(data, 1, _THEIRS, 0.1)
    node.receive_datagram(Authenticator(_KEYS, _THEIRS).sign(data, GROUP), 2, _THEIRS, 0.1)
    for now in (0.1, 0.15, 0.3, 0.6, 1.0, 30.0):
        _run_until(node, now)
        assert 0.1 <= node.interfaces[1].hellos.interval <= 4
    node.status(30.0)


def _write_real_packets(folder: Path) -> None:
    pair = [(_node(1, _OURS), _OURS), (_node(2, _THEIRS), _THEIRS)]
    for step in range(200):
        sender, address = pair[step % 2]
        receiver, _ = pair[1 - step % 2]
        for number, payload in enumerate(_run_until(sender, step / 20)):
            receiver.receive_datagram(payload, 1, address, step / 20)
            (folder / f"{step}-{number}").write_bytes(payload[4:])


def main() -> None:
    with tempfile.TemporaryDirectory() as corpus:
        _write_real_packets(Path(corpus))
        atheris.Setup([*sys.argv, "-max_len=1500", corpus], test_one_input)
        atheris.Fuzz()


if __name__ == "__main__":
    main()

"""Real TCP connections between emulated routers, and the longest that each holds a message up."""

import contextlib
import heapq
import multiprocessing
import random
import selectors
import socket
import time
from collections import deque
from multiprocessing.connection import Connection
from pathlib import Path

from analysis.network import addressing
from analysis.network.families import IPV6
from patches.namespaces import entered

MESSAGES_A_SECOND = 10  # Each flow writes so many, at random times.
_MESSAGE = bytes(200)


class _Flow:
    def __init__(self, namespaces: list[Path], source: int, destination: int) -> None:
        address = addressing.text(IPV6.address(destination))
        with entered(namespaces[destination]):
            listener = socket.create_server((address, 0), family=socket.AF_INET6)
        with listener, entered(namespaces[source]):
            self.sender = socket.create_connection(listener.getsockname()[:2], timeout=10)
            self.receiver, _ = listener.accept()
        self.sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.sender.setblocking(False)
        self._written: deque[float] = deque()  # When each message that is under way was written.
        self._octets = 0
        self._longest = 0.0

    def write(self) -> None:
        self._written.append(time.monotonic())
        self.sender.sendall(_MESSAGE)

    def read(self) -> None:
        octets = self._octets + len(self.receiver.recv(1 << 16))
        messages, self._octets = divmod(octets, len(_MESSAGE))
        self._longest = self.stall
        for _ in range(messages):
            self._written.popleft()

    @property
    def stall(self) -> float:
        """The longest that a message has taken, or is taking now."""
        return max(self._longest, time.monotonic() - self._written[0] if self._written else 0.0)


class TcpFlows:
    """A process of its own runs them, so that they go on while the controller works."""

    def __init__(self, namespaces: list[Path], pairs: list[tuple[int, int]], seed: int) -> None:
        self._channel, far_end = multiprocessing.Pipe()
        arguments = namespaces, pairs, seed, far_end
        self._process = multiprocessing.get_context("fork").Process(target=_run, args=arguments)
        self._process.start()
        far_end.close()
        self._channel.recv()

    def stop(self) -> list[float]:
        """Return the seconds for which each flow stalled at the longest."""
        self._channel.send(None)
        stalls: list[float] = self._channel.recv()
        self._process.join()
        return stalls


def _run(
    namespaces: list[Path], pairs: list[tuple[int, int]], seed: int, channel: Connection
) -> None:
    rng = random.Random(seed)
    flows = [_Flow(namespaces, *pair) for pair in pairs]
    selector = selectors.DefaultSelector()
    for flow in flows:
        selector.register(flow.receiver, selectors.EVENT_READ, flow)
    start = time.monotonic()
    due = sorted((start + rng.expovariate(MESSAGES_A_SECOND), n) for n in range(len(flows)))
    channel.send(None)
    while not channel.poll():
        while due[0][0] <= time.monotonic():
            at, number = due[0]
            heapq.heapreplace(due, (at + rng.expovariate(MESSAGES_A_SECOND), number))
            # The connection of a router that has failed may break, and it does not count anyway.
            with contextlib.suppress(OSError):
                flows[number].write()
        for key, _ in selector.select(max(due[0][0] - time.monotonic(), 0)):
            key.data.read()
    channel.send([flow.stall for flow in flows])

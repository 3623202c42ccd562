"""What an emulated network needs from its clock."""

import math
import select
import selectors
import socket
import subprocess
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any


class Clock(ABC):
    """While its time advances, it has the controller's sockets read and its duties done."""

    slowdown = 1.0  # So many seconds on a daemon's clock make one of the network's.

    def __init__(self) -> None:
        # This does what is due, and returns when more will be.
        self.duties: Callable[[], float] = lambda: math.inf
        # A clock that sees a process compute without end tells this, which may raise an error.
        self.on_spin: Callable[[int], None] = lambda _: None
        self._selector = selectors.EpollSelector()

    def on_input(self, source: socket.socket, read: Callable[[], None]) -> None:
        """Call `read` whenever the socket has input. It must take all that is there."""
        self._selector.register(source, selectors.EVENT_READ, read)

    @abstractmethod
    def now(self) -> float: ...

    @abstractmethod
    def advance(self, until: float) -> None:
        """Let the network run until that time. What has come by then has been read afterwards."""

    @abstractmethod
    def launch(self, command: list[str], **options: Any) -> "subprocess.Popen[Any]":
        """Start a program that lives by this clock. The options are those of `Popen`."""

    @abstractmethod
    def rouse(self, target: int) -> None:
        """Let a process take a signal that it was sent. A negative number names a whole group."""

    @abstractmethod
    def freeze(self, target: int, *, is_frozen: bool) -> None:
        """Make a process or a group stand still while time passes, or let it go on."""

    @abstractmethod
    def await_answer(self, descriptor: int, process: int, seconds: float) -> bool:
        """Let a process run until it has made the descriptor readable, or say that it has not."""

    @abstractmethod
    def host_busy_seconds(self) -> float:
        """The host's busy time so far, for each core; 0 where that cannot distort a result."""

    def _read_input(self, seconds: float = 0.0) -> bool:
        ready = self._selector.select(seconds)
        for key, _ in ready:
            key.data()
        return bool(ready)


def is_readable(descriptor: int, within: float = 0.0) -> bool:
    """Wait for input for so many seconds of real time."""
    waiter = select.poll()
    waiter.register(descriptor, select.POLLIN)
    return bool(waiter.poll(within * 1000))

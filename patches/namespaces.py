"""Making and entering namespaces: `os.unshare` and `os.setns` came only with Python 3.12."""

import contextlib
import ctypes
import os
import signal
from collections.abc import Iterable, Iterator
from pathlib import Path

_KINDS = {"mount": 0x00020000, "user": 0x10000000, "pid": 0x20000000, "net": 0x40000000}
_SET_PARENT_DEATH_SIGNAL = 1
_PRESENT = "/proc/thread-self/ns/net"
_libc = ctypes.CDLL(None, use_errno=True)


def unshare(kinds: Iterable[str]) -> None:
    """Move into new namespaces. A new one of the kind "pid" holds only this process's children."""
    _check(_libc.unshare(sum(_KINDS[kind] for kind in kinds)))


def die_with_parent() -> None:
    _check(_libc.prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL))


def new_network_namespace() -> Path:
    """Make a network namespace that lives as long as this process, and needs none of its own."""
    with _coming_home():
        unshare(["net"])
        return Path(f"/proc/{os.getpid()}/fd/{os.open(_PRESENT, os.O_RDONLY)}")


def enter(namespace: Path) -> None:
    """Move this thread into a network namespace."""
    descriptor = os.open(namespace, os.O_RDONLY)
    try:
        _setns(descriptor)
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def entered(namespace: Path) -> Iterator[None]:
    """Sockets that are opened, and programs that are started, in here stay in that namespace."""
    with _coming_home():
        enter(namespace)
        yield


@contextlib.contextmanager
def _coming_home() -> Iterator[None]:
    home = os.open(_PRESENT, os.O_RDONLY)
    try:
        yield
    finally:
        _setns(home)
        os.close(home)


def _setns(descriptor: int) -> None:
    _check(_libc.setns(descriptor, _KINDS["net"]))


def _check(result: int) -> None:
    if result:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))

"""Making and entering namespaces: `os.unshare` and `os.setns` came only with Python 3.12."""

import contextlib
import ctypes
import os
import signal
from collections.abc import Iterable, Iterator

_KINDS = {"mount": 0x00020000, "user": 0x10000000, "pid": 0x20000000, "net": 0x40000000}
_SET_PARENT_DEATH_SIGNAL = 1
_libc = ctypes.CDLL(None, use_errno=True)


def unshare(kinds: Iterable[str]) -> None:
    """Move into new namespaces. A new one of the kind "pid" holds only this process's children."""
    _check(_libc.unshare(sum(_KINDS[kind] for kind in kinds)))


def die_with_parent() -> None:
    _check(_libc.prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL))


def enter(pid: int) -> None:
    """Move this thread into the network namespace of a process."""
    descriptor = os.open(f"/proc/{pid}/ns/net", os.O_RDONLY)
    try:
        _setns(descriptor)
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def entered(pid: int) -> Iterator[None]:
    """Sockets that are opened, and programs that are started, in here stay in that namespace."""
    home = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
    try:
        enter(pid)
        yield
    finally:
        _setns(home)
        os.close(home)


def _setns(descriptor: int) -> None:
    _check(_libc.setns(descriptor, _KINDS["net"]))


def _check(result: int) -> None:
    if result:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))

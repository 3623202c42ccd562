"""The bounds on the time and the memory of a user's policy, while its code runs.

Some code cannot be interrupted, and some ends its process. So the process bears another name
meanwhile, by which its parent can tell that the policy is to blame.
"""

import contextlib
import os
import resource
import signal
import threading
from collections.abc import Iterator
from pathlib import Path

_MOST_MEMORY = 2 << 30
_TICK = 0.1
_GRACE = 1.0  # The seconds between asking it to stop and killing it.
_NAME = b"loadmesh-policy\n"
_OWN_NAME = Path("/proc/self/comm")


class OverdueError(BaseException):
    """A policy's time is up. Its own `except Exception` must not catch this."""


@contextlib.contextmanager
def confined(seconds: float) -> Iterator[None]:
    """Raise OverdueError after so long, and kill the process if that does not end the block."""
    if threading.current_thread() is not threading.main_thread():
        yield  # Only the main thread gets signals, and routers run in no other.
        return
    with _renamed(), _memory_bounded(), _time_bounded(seconds):
        yield


def ended_in_policy(pid: int) -> bool:
    """Say whether a policy was running when a process ended. It must not be collected yet."""
    try:
        return Path(f"/proc/{pid}/comm").read_bytes() == _NAME
    except OSError:
        return False


def collect(child: int) -> tuple[int, bool]:
    """Wait for a child to end. Return its exit status, and whether a policy was running."""
    os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT)
    was_running = ended_in_policy(child)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), was_running


def describe_end(status: int) -> str:
    if status == -signal.SIGPROF:
        return "it did not return in time"
    how = f"with the exit status {status}" if status >= 0 else f"by the signal {-status}"
    return f"it ended its process {how}"


@contextlib.contextmanager
def _renamed() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # A service may have no /proc to write to.
            usual = _OWN_NAME.read_bytes()
            _OWN_NAME.write_bytes(_NAME.strip())
            stack.callback(_OWN_NAME.write_bytes, usual.removesuffix(b"\n"))
        yield


@contextlib.contextmanager
def _memory_bounded() -> Iterator[None]:
    usual, most = resource.getrlimit(resource.RLIMIT_DATA)
    with contextlib.suppress(OSError):
        in_use = int(Path("/proc/self/statm").read_bytes().split()[5]) * resource.getpagesize()
        if usual == resource.RLIM_INFINITY or usual > in_use + _MOST_MEMORY:
            resource.setrlimit(resource.RLIMIT_DATA, (in_use + _MOST_MEMORY, most))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, (usual, most))


@contextlib.contextmanager
def _time_bounded(seconds: float) -> Iterator[None]:
    # Ticks do not pile up while a process is stopped or waits for a core, as seconds would.
    ticks = 0

    def tick(*_: object) -> None:
        nonlocal ticks
        ticks += 1
        if ticks * _TICK > seconds + _GRACE:
            signal.raise_signal(signal.SIGPROF)
        if ticks * _TICK >= seconds:
            raise OverdueError(f"it did not return within {seconds:g} s")

    on_alarm = signal.signal(signal.SIGALRM, tick)
    alarm = signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
    # This timer counts processor time, and its signal kills without any help from Python.
    profiling = signal.setitimer(signal.ITIMER_PROF, seconds + _GRACE)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, *profiling)
        signal.setitimer(signal.ITIMER_REAL, *alarm)
        signal.signal(signal.SIGALRM, on_alarm)

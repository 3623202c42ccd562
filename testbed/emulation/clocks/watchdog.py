"""Looks into a turn that lasts: its thread may have died, or may have left the virtual clock."""

import contextlib
import ctypes
import os
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from patches.clock.library import SharedMemory
from testbed.emulation.clocks.clock import is_readable
from testbed.experiment.errors import OffClockError

PATIENCE = 0.002  # The seconds of real time between two looks.
# Both limits are in the thread's own time, so a busy host never reaches them.
_MOST_ASLEEP = 1.0  # The seconds for which it may block, over its whole life.
_LONGEST_TURN = 5.0  # The seconds for which it may compute without a wait.
_EXIT_WAIT = 2.0
# Linux's letters for the states of a thread.
_DEAD = "ZX"
_ASLEEP = "STt"


class Watchdog:
    def __init__(
        self, library: ctypes.CDLL, shared: SharedMemory, on_spin: Callable[[int], None]
    ) -> None:
        self._on_spin = on_spin
        self._library = library
        self._shared = shared
        self._looks_asleep: Counter[int] = Counter()
        self._turn = 0
        self._computed_before = 0.0

    def await_turn(self) -> None:
        """Wait until the controller has the turn again, or raise OffClockError."""
        while not self._library.clock_await(round(PATIENCE * 1e9)):
            turn = self._shared.turns
            is_excused = self._shared.is_excused
            state, computed = _state_of(self._shared.running_process, self._shared.running_thread)
            # A thread that sleeps until the host runs another of ours is as good as running.
            if is_excused and state == "S":
                state = "R"
            # If the turn has moved on meanwhile, the state may be that of a thread that has left.
            if turn == self._shared.turns and self._shared.running_process:
                self._judge(turn, state, computed)

    def _judge(self, turn: int, state: str, computed: float) -> None:
        if turn != self._turn:
            self._turn = turn
            self._computed_before = computed
        if self._shared.complaint:
            self._refuse(self._shared.complaint.decode())
        if state in _DEAD:
            self._library.clock_bury(_has_ended(self._shared.running_process))
        elif state in _ASLEEP:
            self._note_sleep()
        elif computed - self._computed_before > _LONGEST_TURN:
            self._on_spin(self._shared.running_process)
            self._refuse(f"has computed for {_LONGEST_TURN:g} s without waiting for anything")

    def _note_sleep(self) -> None:
        process = self._shared.running_process
        thread = self._shared.running_thread
        self._looks_asleep[thread] += 1
        with contextlib.suppress(OSError):
            maps = Path(f"/proc/{process}/maps").read_bytes()
            if maps and b"/clock-" not in maps:
                self._refuse(
                    "has not loaded the clock's library: it may be linked statically, be set-uid "
                    "or have lost LD_PRELOAD"
                )
        if self._looks_asleep[thread] * PATIENCE > _MOST_ASLEEP:
            self._refuse("waits in a way that the clock does not cover, as programs in Go do")

    def _refuse(self, deed: str) -> NoReturn:
        name = "a program"
        with contextlib.suppress(OSError):
            words = Path(f"/proc/{self._shared.running_process}/cmdline").read_bytes().split(b"\0")
            name = os.fsdecode(words[0]) or name
        raise OffClockError(f"{name} cannot run on the virtual clock. It {deed}. Use --clock real")


def _state_of(process: int, thread: int) -> tuple[str, float]:
    """Return a thread's state, and the seconds for which it has computed."""
    try:
        fields = (
            Path(f"/proc/{process}/task/{thread}/stat").read_bytes().rpartition(b")")[2].split()
        )
    except (FileNotFoundError, ProcessLookupError):
        return "X", 0.0
    return fields[0].decode(), (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _has_ended(process: int) -> bool:
    """Wait for the rest of a dying process, so that others find all its files closed."""
    try:
        handle = os.pidfd_open(process)
    except OSError:
        return True
    try:
        return is_readable(handle, _EXIT_WAIT)
    finally:
        os.close(handle)

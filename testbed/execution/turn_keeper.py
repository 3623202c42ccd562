"""Decides when each of the emulations on this host may boot, restore, count or time a failure."""

import threading
import time
from collections.abc import Callable, Hashable
from typing import NamedTuple

from analysis.parallel import cores
from testbed.experiment.turns import Activity

_CONFLICTS: dict[Activity, set[Activity]] = {
    "booting": {"timing", "counting"},
    "restoring": {"timing"},
    "timing": {"booting", "restoring"},
    "counting": {"booting"},
}
_TIMING_GAP = 0.4  # seconds between the starts of two trials, so that their repairs seldom meet


class _Request(NamedTuple):
    activity: Activity
    small: bool


class TurnKeeper:
    """No emulation boots or restores a router while another is timing a failure.

    Small networks are timed side by side, since they spend nearly all of that time waiting for a
    hello. A large one is timed alone. Emulations poll, each from a thread of its own.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._held: dict[Hashable, _Request] = {}
        self._waiting: dict[Hashable, _Request] = {}  # in the order of asking
        self._next_timing = clock()

    def ask(self, who: Hashable, activity: Activity | None, *, small: bool = True) -> None:
        with self._lock:
            self._held.pop(who, None)
            self._waiting.pop(who, None)
            if activity:
                self._waiting[who] = _Request(activity, small)

    def is_granted(self, who: Hashable) -> bool:
        with self._lock:
            if who in self._waiting and self._may_start(who):
                self._held[who] = self._waiting.pop(who)
                if self._held[who].activity == "timing":
                    self._next_timing = self._clock() + _TIMING_GAP
            return who in self._held

    def _may_start(self, who: Hashable) -> bool:
        request, held = self._waiting[who], {each.activity for each in self._held.values()}
        waiting = {each.activity for each in self._waiting.values()}
        if held & _CONFLICTS[request.activity]:
            return False
        if request.activity == "counting":
            return "booting" not in waiting
        if request.activity != "timing":
            return True
        # Those that wait to boot or restore go first, or a stream of trials would starve them.
        if "restoring" in waiting or ("booting" in waiting and "counting" not in held):
            return False
        if who != next(w for w, each in self._waiting.items() if each.activity == "timing"):
            return False
        timed = [each for each in self._held.values() if each.activity == "timing"]
        fits = len(timed) <= cores() and all(each.small for each in (request, *timed))
        return not timed or (fits and self._clock() >= self._next_timing)

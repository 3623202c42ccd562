"""Decides when each of the emulations on this host may boot, settle, count or time a failure."""

import math
import threading
import time
from collections.abc import Callable, Hashable
from typing import NamedTuple

from analysis.parallel import cores
from testbed.experiment.turns import Activity
from testbed.scenario.plan import SMALL_MAP, TINY_MAP

_CONFLICTS: dict[Activity, set[Activity]] = {
    "booting": {"timing", "counting"},
    "settling": {"timing"},
    "timing": {"booting", "settling"},
    "counting": {"booting"},
}
_TIMING_GAP = 0.4  # seconds between the starts of two trials on tiny maps
_TIMING_SPAN = 3.0  # seconds in which a quick daemon has repaired its routes


class _WantedTurn(NamedTuple):
    activity: Activity
    routers: int
    granted_at: float = math.inf


class TurnKeeper:
    """No emulation boots or restores a router while another is timing a failure.

    The larger the maps, the fewer failures are timed side by side, and on a large one only one.
    Emulations poll, each from a thread of its own.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._held: dict[Hashable, _WantedTurn] = {}
        self._waiting: dict[Hashable, _WantedTurn] = {}  # in the order of asking

    def ask(self, who: Hashable, activity: Activity | None, routers: int) -> None:
        with self._lock:
            self._held.pop(who, None)
            self._waiting.pop(who, None)
            if activity:
                self._waiting[who] = _WantedTurn(activity, routers)

    def is_granted(self, who: Hashable) -> bool:
        with self._lock:
            if who in self._waiting and self._may_start(who):
                self._held[who] = self._waiting.pop(who)._replace(granted_at=self._clock())
            return who in self._held

    def _may_start(self, who: Hashable) -> bool:
        request = self._waiting[who]
        held = {each.activity for each in self._held.values()}
        waiting = {each.activity for each in self._waiting.values()}
        if held & _CONFLICTS[request.activity]:
            return False
        if request.activity == "counting":
            return "booting" not in waiting
        if request.activity == "booting":
            # Daemons that are starved while they boot take far longer than their share of time.
            return len(self._holders("booting")) < cores()
        if request.activity == "settling":
            return True
        # Those that wait to boot or settle go first, or a stream of trials would starve them.
        if "settling" in waiting or ("booting" in waiting and "counting" not in held):
            return False
        if who != next(w for w, each in self._waiting.items() if each.activity == "timing"):
            return False
        timed = self._holders("timing")
        ages = [self._clock() - each.granted_at for each in timed]
        recent = sum(age < _TIMING_SPAN for age in ages)
        largest = max(each.routers for each in (request, *timed))
        if largest <= TINY_MAP:
            return recent <= cores() and all(age >= _TIMING_GAP for age in ages)
        return not (recent if largest <= SMALL_MAP else timed)

    def _holders(self, activity: Activity) -> list[_WantedTurn]:
        return [each for each in self._held.values() if each.activity == activity]

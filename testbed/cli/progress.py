"""Progress and time left, on standard error: a bar on a terminal, and lines elsewhere."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from analysis.progress import UNDER_WAY, Pace

if TYPE_CHECKING:
    from rich.progress import Progress

_TICK = 0.25
_QUIET_START = 3.0  # seconds; a command that is quicker shows nothing
_LINE_GAP = 5.0


class _Display:
    def __init__(self, doing: str, unit: str) -> None:
        self._doing = doing
        self._unit = unit
        self._done = self._total = 0
        self._began = time.monotonic()
        self._pace = Pace()
        self._line_due = self._began + _QUIET_START
        self._lock = threading.Lock()
        self._bar: Progress | None = None

    def count(self, done: int, total: int, doing: str) -> None:
        with self._lock:
            now = time.monotonic()
            if not self._total or done == total:
                self._line_due = now
            self._pace.reach(done / (total or 1))
            self._done = done
            self._total = total
            self._doing = doing
        self.show()

    def show(self) -> None:
        with self._lock:
            now = time.monotonic()
            if now < self._line_due:
                return
            if sys.stderr.isatty():
                bar = self._bar = self._bar or _start_bar()
                done = self._done
                total = self._total or None
                bar.update(bar.task_ids[0], completed=done, total=total, description=self._text())
            else:
                self._line_due = now + _LINE_GAP
                print(f"{_minutes(now - self._began)} {self._text()}", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()

    def _text(self) -> str:
        done = self._done
        total = self._total
        text = self._doing
        if total:
            text = f"{done}/{total} {self._unit} ({text})"
        stages = [each for each in list(UNDER_WAY) if not each.pace]
        pace = next((each.pace for each in list(UNDER_WAY) if each.pace), self._pace)
        if left := pace.seconds_left():
            text += f", about {_minutes(left)} left"
        # The oldest that counts its steps says most. The newest says what is happening now.
        for stage in dict.fromkeys([*[each for each in stages if each.total][:1], *stages[-1:]]):
            text += f"; {stage.doing}" + (
                f", {stage.done / stage.total:.0%}" if stage.total else ""
            )
        return text


def _start_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task("", total=None)
    bar.start()
    return bar


def _minutes(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


@contextlib.contextmanager
def showing_progress(
    doing: str = "starting", unit: str = "trials"
) -> Iterator[Callable[[int, int, str], None]]:
    """Show what is under way. The caller may also report its steps: done, in all, and a text."""
    display = _Display(doing, unit)
    ended = threading.Event()

    def tick() -> None:
        while not ended.wait(_TICK):
            display.show()

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield display.count
    finally:
        ended.set()
        ticker.join()
        display.close()

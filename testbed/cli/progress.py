"""Progress and time left, on standard error: a bar on a terminal, and lines elsewhere."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

_LINE_GAP = 5.0


@contextlib.contextmanager
def showing_progress(unit: str = "trials") -> Iterator[Callable[[int, int, str], None]]:
    start, printed_at = 0.0, -_LINE_GAP
    columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("")

    def show(done: int, total: int, doing: str) -> None:
        nonlocal start, printed_at
        now = time.monotonic()
        start = start if done and start else now  # converging says nothing of a trial's length
        text = f"{done}/{total} {unit} ({doing})"
        if 0 < done < total:
            minutes, seconds = divmod(round((now - start) * (total - done) / done), 60)
            text += f", about {minutes}:{seconds:02} left"
        if sys.stderr.isatty():
            bar.start()
            bar.update(task, completed=done, total=total, description=text)
        elif now >= printed_at + _LINE_GAP or done == total:
            printed_at = now
            print(text, file=sys.stderr)

    try:
        yield show
    finally:
        if sys.stderr.isatty():
            bar.stop()

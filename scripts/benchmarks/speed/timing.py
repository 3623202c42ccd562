"""The timing that the benchmarks share."""

import time
from collections.abc import Callable


def best_seconds(function: Callable[[], object], runs: int = 3) -> float:
    """The best of some runs, so that loading compiled code does not count."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)

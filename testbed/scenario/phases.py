"""When each trial's failure strikes: between two hellos, and between two dumps."""

import math
import random

from analysis.record.arms import Trial

_GOLDEN = (math.sqrt(5) - 1) / 2


def spread_trials(failures: int, repeats: range, seed: int) -> list[Trial]:
    """Space the phases evenly, over all trials and over each failure's repeats.

    Failures of similar size get very different phases, and so do those of one repeat. The dumps of
    a failure's repeats move the other way, so that they round its loss both up and down.
    """
    rng = random.Random(f"{seed} {repeats.start}" if repeats.start else seed)
    turn = rng.random()
    dump_turn = rng.random()
    count = len(repeats)
    order = sorted(range(failures), key=lambda failure: (turn + failure * _GOLDEN) % 1)
    rank = {failure: place for place, failure in enumerate(order)}
    return [
        Trial(
            repeat * failures + failure,
            failure,
            ((repeat + rank[failure]) % count + (rank[failure] + 0.5) / failures) / count,
            (dump_turn + failure * math.sqrt(2) - repeat / count) % 1,
        )
        for repeat in repeats
        for failure in range(failures)
    ]

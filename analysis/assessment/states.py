"""The states of a network: which parts are down at one moment, and how likely that is.

States with few failures are the likely ones, and are all listed. The others are sampled.
"""

import math
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices

NONE = -1  # It pads a row of failed parts.
_TINY = 1e-300


class States(NamedTuple):
    failed: Indices  # A row of failed parts for each state.
    chances: Floats

    @classmethod
    def of(cls, rows: list[tuple[int, ...]]) -> "States":
        """List states of equally many failures, only to see what each loses."""
        failed = np.array(rows, np.int32).reshape(len(rows), len(rows[0]) if rows else 1)
        return cls(failed, np.zeros(len(rows)))


def no_failure(down: Floats) -> States:
    return States(np.full((1, 1), NONE, np.int32), np.prod(1 - down, keepdims=True))


def listed_states(down: Floats, most: int) -> list[States]:
    """List all states of one failure, then all of two, and so on, within `most` states."""
    fallible = np.flatnonzero(down).astype(np.int32)
    odds = down / (1 - down)
    count = len(fallible)
    places = np.arange(count)[:, None]
    found: list[States] = []
    while len(places):
        failed = fallible[places]
        found.append(States(failed, np.prod(1 - down) * odds[failed].prod(axis=1)))
        if (most := most - len(places)) < math.comb(count, len(found) + 1):
            break
        later = count - 1 - places[:, -1]  # Each row is extended by each part after its last one.
        steps = np.arange(later.sum()) - np.repeat(np.cumsum(later) - later, later) + 1
        places = np.repeat(places, later, axis=0)
        places = np.column_stack([places, places[:, -1] + steps])
    return found


def sampled_states(down: Floats, least: int, count: int, rng: np.random.Generator) -> States:
    """Draw states of at least `least` failures. Together they have the chance of all such states.

    It skips from one failed part to the next, so a state costs as much as it has failures.
    """
    size = len(down)
    enough = _chances_of_at_least(down, least)
    if not enough[least, 0]:
        return States.of([])
    # From part i, and with r failures still needed, all parts before j work with the chance
    # exp(scale[r, i] - scale[r, j]).
    scale = np.append(0.0, np.cumsum(-np.log1p(-down))) - np.log(np.maximum(enough, _TINY))
    scale = np.maximum.accumulate(scale, axis=1)
    start = np.zeros(count, np.intp)
    columns = list[Indices]()
    while (start < size).any():
        row = scale[max(least - len(columns), 0)]
        found = np.searchsorted(row, row[start] + rng.exponential(size=count), side="right") - 1
        columns.append(np.where(found < size, found, NONE).astype(np.int32))
        start = np.minimum(found + 1, size)
    return States(np.column_stack(columns), np.full(count, enough[least, 0] / count))


def _chances_of_at_least(down: Floats, most: int) -> Floats:
    """Make a table in which [r, i] is the chance that at least r parts from part i on are down."""
    table = np.zeros((most + 1, len(down) + 1))
    table[0] = 1.0
    for part in reversed(range(len(down))):
        after = table[:, part + 1]
        table[1:, part] = down[part] * after[:-1] + (1 - down[part]) * after[1:]
    return table

"""The expected share of traffic that has no path, over all states of a network."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.assessment.parts import Inventory
from analysis.assessment.states import NONE, States, listed_states, no_failure, sampled_states
from analysis.assessment.tally import Losses, Tally, TrafficShares

# The steps that the listed states may take, and the sample as well. Each then takes about a second.
WORK = 200_000_000
_MOST_LISTED = 150_000
_MOST_SAMPLED = 100_000
_FEWEST_SAMPLED = 1000
_PILOT = 50
_NORMAL_95 = 1.96


class Unavailability(NamedTuple):
    share: float
    error: float  # Half the width of the share's 95% interval, or 0 if it is exact.
    cut_off: float  # The part of the share whose source and destination both work.
    tally: Tally


def unavailability(
    inventory: Inventory, traffic: TrafficShares, seed: int = 0, work: int = WORK
) -> Unavailability:
    tally = Tally(inventory, traffic)
    down = np.array([part.down for part in inventory.parts])
    rng = np.random.default_rng(seed)
    steps = len(inventory.strands) + len(traffic.between)
    # Where failures strand many routers, as on a ring, each state takes longer.
    pilot = sampled_states(down, 2, _PILOT, rng)
    strays = tally.add(pilot._replace(chances=0 * pilot.chances)).strays
    affordable = int(work / (steps + strays @ strays / _PILOT))
    listed = listed_states(down, min(affordable, _MOST_LISTED))
    count = min(max(affordable, _FEWEST_SAMPLED), _MOST_SAMPLED)
    sample = sampled_states(down, len(listed) + 1, count, rng)
    counted = [(states, tally.add(states)) for states in (*listed, sample)]
    error = 0.0
    if len(sample.chances):
        correction, error = _correction(down, counted)
        counted.append((correction, tally.add(correction)))
    # A map that is in pieces loses traffic while nothing fails.
    counted.append((no_failure(down), tally.add(no_failure(down))))
    lost = sum(float(states.chances @ losses.total) for states, losses in counted)
    cut_off = sum(float(states.chances @ losses.cut_off) for states, losses in counted)
    share = float(np.clip(lost, 0, 1))
    return Unavailability(share, error, float(np.clip(cut_off, 0, share)), tally)


def _correction(down: Floats, counted: list[tuple[States, Losses]]) -> tuple[States, float]:
    """Correct for each part having failed too often or too rarely in the sample.

    The sample is the last of `counted`. Most of a state's loss is what its failures would each lose
    alone, and the mean of that is known exactly. So only the rest is left to chance. This is the
    method of control variates. Return the single failures, weighted so as to make that correction,
    and the error that remains.
    """
    singles, single_losses = counted[0]
    sample, sample_losses = counted[-1]
    # Each has one more place, at the index NONE.
    alone = np.zeros(len(down) + 1)
    seen = np.zeros(len(down) + 1)
    alone[singles.failed[:, 0]] = single_losses.total
    for states, _ in counted:
        for column in states.failed.T:
            seen += np.bincount(
                np.where(column == NONE, len(down), column), states.chances, len(seen)
            )
    lost = sample_losses.total
    expected = sum(alone[column] for column in sample.failed.T)
    (spread, together), _ = np.cov(expected, lost)
    trust = float(np.clip(together / spread, 0, 1)) if spread > 1e-24 else 0.0
    weights = trust * (down - seen[:-1])[singles.failed[:, 0]]
    error = _NORMAL_95 * np.std(lost - trust * expected) / len(lost) ** 0.5
    # A loss that no sampled state shows may still exist. By the rule of three, it is no likelier
    # than 3 of those states.
    unseen = 3 / len(lost) * (lost.max() or 1.0)
    return States(singles.failed, weights), float(sample.chances.sum() * np.hypot(error, unseen))

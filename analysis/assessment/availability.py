"""The expected share of traffic that has no path, over all states of a network."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.assessment.outages import Losses, Tally, Traffic
from analysis.assessment.parts import Inventory
from analysis.assessment.states import NONE, States, listed_states, sampled_states

WORK = 200_000_000  # steps for the listed states, and as many for the sample; each takes a second
_MOST_LISTED, _MOST_SAMPLED, _FEWEST_SAMPLED, _PILOT = 150_000, 100_000, 1000, 50
_NORMAL_95 = 1.96


class Unavailability(NamedTuple):
    share: float
    error: float  # half the width of its 95% interval, and 0 if it is exact
    cut_off: float  # the part of the share that is between routers that work
    tally: Tally


def unavailability(
    inventory: Inventory, traffic: Traffic, seed: int = 0, work: int = WORK
) -> Unavailability:
    tally, down = Tally(inventory, traffic), np.array([part.down for part in inventory.parts])
    rng, steps = np.random.default_rng(seed), len(inventory.strands) + len(traffic.between)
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
    lost = sum(float(states.chances @ losses.total) for states, losses in counted)
    cut_off = sum(float(states.chances @ losses.cut_off) for states, losses in counted)
    share = float(np.clip(lost, 0, 1))
    return Unavailability(share, error, float(np.clip(cut_off, 0, share)), tally)


def _correction(down: Floats, counted: list[tuple[States, Losses]]) -> tuple[States, float]:
    """Make up for each part having failed too often or too rarely in the sample, which is last.

    Most of a state's loss is what its failures would lose alone, and the mean of that is known.
    So only the rest is left to chance. This is the method of control variates. Return the single
    failures with the weights that do this, and the error that is left.
    """
    (singles, single_losses), (sample, sample_losses) = counted[0], counted[-1]
    alone, seen = np.zeros(len(down) + 1), np.zeros(len(down) + 1)  # The last is for NONE.
    alone[singles.failed[:, 0]] = single_losses.total
    for states, _ in counted:
        for column in states.failed.T:
            seen += np.bincount(
                np.where(column == NONE, len(down), column), states.chances, len(seen)
            )
    lost, expected = sample_losses.total, sum(alone[column] for column in sample.failed.T)
    (spread, together), _ = np.cov(expected, lost)
    trust = float(np.clip(together / spread, 0, 1)) if spread > 1e-24 else 0.0
    weights = trust * (down - seen[:-1])[singles.failed[:, 0]]
    error = _NORMAL_95 * np.std(lost - trust * expected) / len(lost) ** 0.5
    # What no sample has shown may yet be there: by the rule of three, in up to 3 of its states.
    unseen = 3 / len(lost) * (lost.max() or 1.0)
    return States(singles.failed, weights), float(sample.chances.sum() * np.hypot(error, unseen))

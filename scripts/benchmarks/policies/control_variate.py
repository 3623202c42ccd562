"""Tries the closed form of detection under `uniform` as a control variate for the reduction.

Under `uniform` a broken path waits for the next hello and one and a half more. The mean of that
over the whole mix is known beforehand, so a sample's luck in it could be regressed away. For each
arm this prints the mean width of the reduction's interval and how often it holds the value of all
seeds together: as the reports give it, and with that regression.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.special import stdtrit

from analysis import SweepResults
from analysis.arrays import Floats
from analysis.loss.statistics import Estimate
from scripts.benchmarks.tables import markdown
from testbed import Scenario, run

_FAILURES = 12
_POLICIES = "uniform", "pop", "detour", "best"


def regressed(base: Floats, own: Floats, control: Floats) -> Estimate:
    """Estimate the reduction from one sample, given a control whose true mean is 0."""
    design = np.column_stack([np.ones_like(control), control])
    fit = np.linalg.lstsq(design, np.column_stack([base, own]))[0]
    ratio = fit[0, 1] / fit[0, 0]
    residuals = (own - ratio * base - design @ (fit[:, 1] - ratio * fit[:, 0])) / fit[0, 0]
    freedom = len(control) - 2
    variance = residuals @ residuals / freedom * np.linalg.inv(design.T @ design)[0, 0]
    return Estimate.of_ratio(ratio, float(stdtrit(freedom, 0.975) * np.sqrt(variance)))


def judged(estimates: list[Estimate], truth: float) -> list[str]:
    low, high = np.array([each.interval for each in estimates]).T
    return [f"{100 * np.mean(high - low):.1f}", f"{np.mean((low <= truth) & (truth <= high)):.0%}"]


def rows_for(results: SweepResults) -> list[list[str]]:
    trials = results.trials

    def by_seed(arm: str, column: str) -> Floats:
        return np.array(trials[trials["arm"] == arm][column], np.float64).reshape(-1, _FAILURES)

    base = by_seed("uniform", "weighted_undelivered")
    paths = by_seed("uniform", "paths_broken") * by_seed("uniform", "weight") * _FAILURES
    closed_form = paths * (2.5 - by_seed("uniform", "phase"))
    control = closed_form - closed_form.mean()  # All seeds together stand in for the whole mix.
    rows = []
    for arm in _POLICIES[1:]:
        own = by_seed(arm, "weighted_undelivered")
        truth = 1 - own.mean() / base.mean()
        usual = [each.undelivered_reduction for each in results.result.gains if each.name == arm]
        controlled = [*map(regressed, base, own, control)]
        rows.append(
            [results.result.first.map, arm, *judged(usual, truth), *judged(controlled, truth)]
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("maps", nargs="+")
    parser.add_argument("--seeds", type=int, default=60)
    options = parser.parse_args()
    rows = []
    for number, source in enumerate(options.maps):
        scenario = Scenario(
            maps=[source],
            backend="sim",
            policies=list(_POLICIES),
            failures=[f"mix:{_FAILURES}"],
            measure="loss",
            vary={"seed": list(range(options.seeds))},
        )
        run(scenario, options.folder / str(number), report=False, resume=True)
        rows += rows_for(SweepResults(options.folder / str(number)))
    print(markdown(["map", "arm", "points wide", "holds", "with the control", "holds"], rows))


if __name__ == "__main__":
    main()

"""Chooses the part of a run that a figure shows, and says so if the run has none."""

import pandas as pd

from analysis.results.measured_parts import MeasuredTrial
from analysis.results.run import Results, measurements_of
from topologies import InputError


def require(condition: object, lack: str) -> None:
    if not condition:
        raise InputError(f"there is nothing to draw: {lack}")


def one_map(results: Results) -> Results:
    if not isinstance(results, Results):
        raise InputError("this figure is of one map; take its results from the campaign's `runs`")
    return results


def routers_of(results: Results, arm: str | None = None) -> pd.DataFrame:
    """Return an arm's routers; by default those of the last arm that computes its own load."""
    routers = one_map(results).routers
    require(len(routers), "no arm has been measured at rest")
    if arm is None:
        online = routers[routers["lc_online"].notna()]
        arm = (online if len(online) else routers)["arm"].iloc[-1]
    results.record.find_arm(arm)
    chosen = routers[routers["arm"] == arm]
    require(len(chosen), f"{arm} has not been measured at rest")
    return chosen


def trial_in_each_arm(results: Results, trial: int | None) -> list[MeasuredTrial]:
    """Return a trial under each arm that finished it; by default the first that any did."""
    arms = measurements_of(one_map(results)).trials
    if trial is None:
        trial = min((number for trials in arms for number in trials), default=0)
    found = [trials[trial] for trials in arms if trial in trials]
    require(found, f"no arm has finished a trial {trial}")
    return found

"""How well an arm's routers knew their load centrality (LC)."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.results.measured_parts import most
from analysis.results.measurements import Measurements
from analysis.results.online_load import NetworkxCheck
from analysis.rules.load import LC_TOLERANCE


@dataclass(frozen=True)
class LoadAgreement:
    # Against LC on the routes in the kernels.
    lc_max_error: float | None
    lc_max_relative_error: float | None
    lc_rank_correlation: float | None
    lc_worst_rank_correlation: float | None
    # Against networkx, which knows only the map.
    lc_networkx_check: NetworkxCheck | None
    lc_networkx_max_error: float | None
    lc_networkx_agrees: bool | None
    # Against networkx on the routes in use, for each router, where the map leaves ties.
    lc_networkx_routes_max_error: float | None
    lc_networkx_routes_agrees: bool | None

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "LoadAgreement":
        rest = measured.rest.get(arm)
        trials = measured.trials[arm].values()
        checks = [check for trial in trials for check in trial.load_checks]
        checks += [rest.load_check] if rest and rest.load_check else []
        average = rest.load_average if rest else None
        online = _online(measured, arm)
        check = None if online is None else measured.networkx_check
        on_routes = None if online is None else measured.networkx_load_on_routes(arm)
        return cls(
            most(check.max_error for check in checks),
            most(check.max_relative_error for check in checks),
            average.rank_correlation if average else None,
            average.worst_rank_correlation if average else None,
            check,
            *_agreement(online, measured.networkx_load if check else None, check),
            *_agreement(online, on_routes, "routers"),
        )


def _online(measured: Measurements, arm: int) -> Floats | None:
    """Return the routers' own values, if all compute one and have come to rest."""
    rest = measured.rest.get(arm)
    all_compute_it = all(each.like == "loadmesh" for each in measured.record.planned.programs[arm])
    if not (all_compute_it and rest and rest.load_check and rest.part.facts.settled):
        return None
    return np.nan_to_num(rest.load_check.online)


def _agreement(
    online: Floats | None, expected: Floats | None, check: NetworkxCheck | None
) -> tuple[float | None, bool | None]:
    if online is None or expected is None:
        return None, None
    if check == "sum":
        online = online.sum(keepdims=True)
        expected = expected.sum(keepdims=True)
    error = np.abs(online - expected)
    return float(error.max()), bool((error <= LC_TOLERANCE * np.maximum(expected, 1)).all())

"""How well an arm's routers knew their load centrality (LC)."""

from dataclasses import dataclass

import numpy as np

from analysis.results.measurements import Measurements, most
from analysis.results.online_load import NetworkxCheck, what_networkx_can_check

LC_TOLERANCE = 1e-6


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

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "LoadAgreement":
        rest = measured.rest.get(arm)
        trials = measured.trials[arm].values()
        checks = [check for trial in trials for check in trial.load_checks]
        checks += [rest.load_check] if rest and rest.load_check else []
        average = rest.load_average if rest else None
        return cls(
            most(check.max_error for check in checks),
            most(check.max_relative_error for check in checks),
            average.rank_correlation if average else None,
            average.worst_rank_correlation if average else None,
            *_against_networkx(measured, arm),
        )


def _against_networkx(
    measured: Measurements, arm: int
) -> tuple[NetworkxCheck | None, float | None, bool | None]:
    rest = measured.rest.get(arm)
    record = measured.record
    all_compute_it = all(each.like == "loadmesh" for each in record.planned.programs[arm])
    if not (all_compute_it and rest and rest.load_check and rest.part.facts.settled):
        return None, None, None
    if not (check := what_networkx_can_check(record)):
        return None, None, None
    online = np.nan_to_num(rest.load_check.online)
    expected = measured.networkx_load
    if check == "sum":
        online = online.sum(keepdims=True)
        expected = expected.sum(keepdims=True)
    error = np.abs(online - expected)
    return check, float(error.max()), bool((error <= LC_TOLERANCE * np.maximum(expected, 1)).all())

"""Opens whatever `run` has written to a folder."""

from pathlib import Path

from analysis.results import sweep
from analysis.results.campaign import CampaignResults, kind_of_run
from analysis.results.run import Results
from analysis.results.sweep import SweepResults

AnyResults = Results | CampaignResults | SweepResults


def open_results(
    folder: str | Path,
    *,
    traffic: str | Path | None = None,
    failures_per_hour: float | None = None,
    baseline: str | None = None,
) -> AnyResults:
    """Open the results of a run, finished or not. Nothing is written.

    Args:
        folder: A folder that `run` wrote.
        traffic: Weigh loss by this traffic, written as in a scenario, instead of the run's own.
        failures_per_hour: Work out the expected loss a day for this rate, instead of the run's.
        baseline: Compare the other arms with this one, which then comes first.

    Returns:
        `Results` for one map, `CampaignResults` for several, and `SweepResults` for a sweep.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:5", backend="sim", policies="uniform")
    >>> _ = loadmesh.run(scenario, "out", report=False)
    >>> loadmesh.open_results("out").summary["complete"]
    True
    """
    is_sweep = (Path(folder) / sweep.INDEX).is_file()
    kind = SweepResults if is_sweep else kind_of_run(Path(folder))
    return kind(folder, traffic=traffic, failures_per_hour=failures_per_hour, baseline=baseline)

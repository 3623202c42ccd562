"""From a record to everything that is derived from it."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from analysis.parallel import cores
from analysis.progress import counted, stage
from analysis.report.campaign_report import write_campaign_report
from analysis.report.run_report import write_run_report
from analysis.report.sweep_report import write_sweep_report
from analysis.results.campaign import CampaignResults
from analysis.results.model import RunResult
from analysis.results.opening import AnyResults, open_results
from analysis.results.run import Results
from topologies import InputError

_inherited: list[Results] = []


def analyze(
    folder: str | Path,
    *,
    traffic: str | Path | None = None,
    failures_per_hour: float | None = None,
    baseline: str | None = None,
) -> AnyResults:
    """Compute the results of a run again, and write its report, tables and plots.

    Args:
        folder: A folder that `run` wrote. The files go there too.
        traffic: Weigh loss by this traffic, written as in a scenario, instead of the run's own.
        failures_per_hour: Work out the expected loss a day for this rate, instead of the run's.
        baseline: Compare the other arms with this one, which then comes first.

    Returns:
        `Results` for one map, `CampaignResults` for several, and `SweepResults` for a sweep.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:5", backend="sim", policies="uniform")
    >>> _ = loadmesh.run(scenario, "out", report=False)
    >>> _ = loadmesh.analyze("out")
    >>> import pathlib
    >>> pathlib.Path("out/report.html").is_file()
    True
    """
    results = open_results(
        folder, traffic=traffic, failures_per_hour=failures_per_hour, baseline=baseline
    )
    try:
        with stage("writing the report"):
            _write(results)
    except OSError as error:
        raise InputError(f"cannot write the report in {folder}: {error.strerror}") from None
    return results


def _write(results: AnyResults) -> None:
    if isinstance(results, Results):
        write_run_report(results)
    elif isinstance(results, CampaignResults):
        write_reports(_single_runs(results))
        write_campaign_report(results)
    else:
        write_reports([run for each in results.runs.values() for run in _single_runs(each)])
        for each in results.runs.values():
            if isinstance(each, CampaignResults) and _has_own_page(each):
                write_campaign_report(each)
        write_sweep_report(results)


def _single_runs(results: Results | CampaignResults) -> list[Results]:
    return [results] if isinstance(results, Results) else list(results.runs.values())


def _has_own_page(part: Results | CampaignResults) -> bool:
    """Where only loss is measured, a part of a study gets a page once someone has asked for one."""
    folder = part.record.folder if isinstance(part, Results) else part.folder
    measure = _single_runs(part)[0].record.scenario.measure
    return measure == "all" or (folder / "report.html").exists()


def write_reports(runs: list[Results]) -> None:
    """Analyse the runs in forks, which do not rerun the user's script, and keep what they find."""
    runs = sorted(runs, key=lambda run: -len(run.record.topology.nodes) * len(run.record.trials))
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(cores(), context, _inherited.extend, (runs,)) as pool:
        found = pool.map(_write_inherited, range(len(runs)))
        for run in counted(runs, "analysing the maps"):
            run.result, run.trials = next(found)


def _write_inherited(position: int) -> tuple[RunResult, pd.DataFrame]:
    if _has_own_page(run := _inherited[position]):
        write_run_report(run)
    return run.result, run.trials

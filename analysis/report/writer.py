"""From a record to everything that is derived from it."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from analysis.parallel import cores
from analysis.report.campaign_report import write_campaign_report
from analysis.report.run_report import write_run_report
from analysis.results.campaign import CampaignResults, open_results
from analysis.results.run import Results
from topologies import InputError

_inherited: list[Results] = []


def analyze(folder: str | Path) -> Results | CampaignResults:
    """Compute a run's or a campaign's results again, and write its report, tables and figures."""
    results = open_results(folder)
    try:
        if isinstance(results, Results):
            write_run_report(results)
        else:
            write_campaign_report(results)
            _write_on_all_cores(list(results.runs.values()))
    except OSError as error:
        raise InputError(f"cannot write the report in {folder}: {error.strerror}") from None
    return results


def _write_on_all_cores(runs: list[Results]) -> None:
    """Forks inherit what has been computed, and do not import the user's script again."""
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(cores(), context, _inherited.extend, (runs,)) as pool:
        list(pool.map(_write_inherited, range(len(runs))))


def _write_inherited(position: int) -> None:
    write_run_report(_inherited[position])

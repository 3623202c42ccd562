"""From a record to everything that is derived from it."""

from pathlib import Path

from analysis.campaign import CampaignResults, open_results
from analysis.report.overview import write_campaign_report
from analysis.report.run_report import write_run_report
from analysis.results import Results
from topologies import InputError


def analyze(folder: str | Path) -> Results | CampaignResults:
    """Compute a run's or a campaign's results again, and write its report, tables and figures."""
    results = open_results(folder)
    try:
        if isinstance(results, Results):
            write_run_report(results)
        else:
            for run in results.runs.values():
                write_run_report(run)
            write_campaign_report(results)
    except OSError as error:
        raise InputError(f"cannot write the report in {folder}: {error.strerror}") from None
    return results

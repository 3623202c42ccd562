"""`loadmesh analyze` and `compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from testbed.cli.options import FailureRateOption, JsonOption, TrafficOption
from topologies.errors import InputError

FolderArgument = Annotated[Path, Argument(help="A folder that `loadmesh run` wrote.")]


def analyze(
    folder: FolderArgument,
    traffic: TrafficOption = None,
    failures_per_hour: FailureRateOption = None,
    as_json: JsonOption = False,
) -> None:
    """Compute the results of a run again, and rewrite its report.

    This works on an unfinished run too, and needs no privileges.
    """
    import analysis
    from analysis.report.frontier_report import write_frontier_report
    from analysis.results import frontier
    from testbed.cli.experiments.printing import show_frontier, show_results
    from testbed.cli.progress import showing_progress

    if (folder / frontier.INDEX).is_file():
        if traffic or failures_per_hour is not None:
            raise InputError("--traffic and --failures-per-hour go with a run, not with a frontier")
        with showing_progress("analysing"):
            found = write_frontier_report(folder)
        show_frontier(found, folder, as_json)
    else:
        with showing_progress("analysing"):
            results = analysis.analyze(folder, traffic=traffic, failures_per_hour=failures_per_hour)
        show_results(results, folder, as_json)


def compare(
    first: FolderArgument,
    second: FolderArgument,
    out: Annotated[Path | None, Option(metavar="FILE", help="Also write a new HTML page.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Set the results of two runs side by side.

    If both ran on the same map, it also compares the loss of the failures that they share.
    """
    import analysis
    from analysis.record import storage
    from analysis.report import pages
    from testbed.cli.experiments.printing import show_comparison
    from testbed.cli.progress import showing_progress

    with showing_progress("comparing"):
        comparison = analysis.compare(first, second)
    if out:
        storage.refuse_existing(out)
        pages.write_page(out, "comparison.html", comparison=comparison)
    show_comparison(comparison, as_json)

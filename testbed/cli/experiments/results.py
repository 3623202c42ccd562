"""`loadmesh analyze`, `compare` and `rerun`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from testbed.cli.options import (
    BaselineOption,
    FailureRateOption,
    GateOption,
    JsonOption,
    ReportFolderOption,
    TrafficOption,
)
from topologies.errors import InputError

if TYPE_CHECKING:
    from analysis.results.opening import AnyResults

_EXIT_STATUS = {"worse": 3, "not measured": 1}
FolderArgument = Annotated[Path, Argument(help="A folder that `loadmesh run` wrote.")]
ArmOption = Annotated[str, Option(metavar="NAME", help="The set-up, as the run's table names it.")]
TrialOption = Annotated[int, Option(metavar="N", help="The number of the trial.")]


def analyze(
    folder: FolderArgument,
    traffic: TrafficOption = None,
    failures_per_hour: FailureRateOption = None,
    baseline: BaselineOption = None,
    fail_if_worse: GateOption = None,
    as_json: JsonOption = False,
) -> None:
    """Compute the results of a run again, and rewrite its report.

    This works on an unfinished run too, and needs no privileges.
    """
    import analysis
    from analysis.report.frontier_report import write_frontier_report
    from analysis.results import frontier
    from testbed.cli.experiments.printing import show_frontier
    from testbed.cli.progress import showing_progress

    if (folder / frontier.INDEX).is_file():
        if traffic or baseline or failures_per_hour is not None or fail_if_worse is not None:
            raise InputError(
                "--traffic, --failures-per-hour, --baseline and --fail-if-worse go with a run, "
                "not with a frontier"
            )
        with showing_progress("analysing"):
            found = write_frontier_report(folder)
        show_frontier(found, folder, as_json)
    else:
        with showing_progress("analysing"):
            results = analysis.analyze(
                folder, traffic=traffic, failures_per_hour=failures_per_hour, baseline=baseline
            )
        show_and_judge(results, folder, as_json, fail_if_worse)


def show_and_judge(results: "AnyResults", folder: Path, as_json: bool, share: float | None) -> None:
    """Print the results. With a share for the gate, exit as its verdict says."""
    from analysis.report.junit import write_junit
    from analysis.results.gate import gate
    from testbed.cli.experiments.printing import show_results

    judged = None if share is None else gate(results, share)
    if judged:
        write_junit(folder, judged)
    show_results(results, folder, as_json, judged)
    if judged and judged.verdict in _EXIT_STATUS:
        raise Exit(_EXIT_STATUS[judged.verdict])


def rerun(
    folder: FolderArgument,
    arm: ArmOption,
    trial: TrialOption,
    out: ReportFolderOption,
    clock: Annotated[
        str | None,
        Option(metavar="real|virtual", help="The time of an emulation.  [default: as in the run]"),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Run one trial of a run again, and keep its routing packets for Wireshark.

    A run compares set-ups, which it calls arms. This takes the map, the failure and its moment
    from the run's folder. It runs the policies and programs that are named there.
    """
    from testbed.cli.experiments.printing import show_results
    from testbed.cli.progress import showing_progress
    from testbed.execution import rerun

    with showing_progress() as progress:
        results = rerun.rerun(folder, arm, trial, out, progress=progress, clock=clock)
    show_results(results, out, as_json)
    if not results.result.complete:
        raise Exit(1)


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
    from analysis.report.comparison_report import write_comparison_report
    from testbed.cli.experiments.printing import show_comparison
    from testbed.cli.progress import showing_progress

    with showing_progress("comparing"):
        comparison = analysis.compare(first, second)
    if out:
        storage.refuse_existing(out)
        write_comparison_report(out, comparison)
    show_comparison(comparison, as_json)

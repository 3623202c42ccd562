"""`loadmesh analyze` and `compare`, and how results are printed."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from testbed.cli.common import print_json, print_table
from testbed.cli.options import FailureRateOption, JsonOption, TrafficOption
from topologies.errors import InputError

FolderArgument = Annotated[Path, Argument(help="A folder that `loadmesh run` wrote.")]

_LOSS_LEGEND = (
    "A path-second is one path between two routers, broken for one second.\n"
    "Loss counts the broken paths every 0.5 s. The rates are those of the whole network at rest."
)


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
    from testbed.cli.progress import showing_progress

    if (folder / frontier.INDEX).is_file():
        if traffic or failures_per_hour is not None:
            raise InputError("--traffic and --failures-per-hour go with a run, not with a frontier")
        with showing_progress("analysing"):
            summary = write_frontier_report(folder)
        show_frontier(summary, folder, as_json)
    else:
        with showing_progress("analysing"):
            results = analysis.analyze(folder, traffic=traffic, failures_per_hour=failures_per_hour)
        show_run(results.summary, folder, as_json)


def compare(
    first: FolderArgument,
    second: FolderArgument,
    out: Annotated[Path | None, Option(metavar="FILE", help="Also write a new HTML page.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Set the results of two runs side by side.

    If both ran on the same map, it also compares the loss of the failures that they share.
    """
    from analysis import Results
    from analysis.record import storage
    from analysis.report import comparison_report
    from analysis.report.pages import interval, number, percent
    from testbed.cli.progress import showing_progress

    with showing_progress("comparing"):
        comparison = comparison_report.compare(Results(first), Results(second))
    if out:
        storage.refuse_existing(out)
        comparison_report.write_comparison(comparison, out)
    if as_json:
        print_json(comparison)
        return
    for summary in comparison["runs"]:
        print(f"{summary['folder']}: {summary['finding']}")
        _print_arms(summary)
        print()
    print_table(
        ["first, second", "failures", "path-s first", "path-s second", "reduction", "95% interval"],
        (
            [
                f"{match['first']}, {match['second']}",
                match["failures"],
                number(match["first_path_seconds"]),
                number(match["second_path_seconds"]),
                percent(match["loss_reduction"]),
                interval(match["ci95"]),
            ]
            for match in comparison["matches"]
        ),
    )


def show_run(summary: dict[str, Any], folder: Path, as_json: bool) -> None:
    runs = summary.get("maps", [summary])
    for each in runs:
        for warning in each["warnings"]:
            print(f"warning: {each['map']}, {warning}", file=sys.stderr)
    if as_json:
        print_json(summary)
        return
    for each in runs:
        print(each["finding"])
    if "arms" in summary:
        _print_arms(summary)
        _print_traffic_and_rest(summary)
        print(_LOSS_LEGEND, summary["failed"], sep="\n")
    print(f"Report: {folder / 'report.html'}")


def _print_arms(summary: dict[str, Any]) -> None:
    from analysis.report.pages import number, percent

    rates = ("hellos_per_second", "control_packets_per_second", "control_bytes_per_second")
    print_table(
        ["arm", "trials", "loss", "path-seconds", "reduction", "hellos/s", "packets/s", "bytes/s"],
        (
            [
                arm["name"],
                arm["trials"],
                number(arm["loss"]),
                number(arm["loss_path_seconds"]),
                percent(arm["path_seconds_reduction"]),
                *(number(arm[rate]) for rate in rates),
            ]
            for arm in summary["arms"]
        ),
    )


def _print_traffic_and_rest(summary: dict[str, Any]) -> None:
    """Print those further figures that any arm has."""
    from analysis.report.pages import number

    unit = "demand" if summary["traffic"] else "path"
    titles = {
        "loss_demand_seconds": "demand-seconds",
        f"rest_{unit}_seconds_per_hour": f"{unit}-seconds an hour at rest",
        f"expected_{unit}_seconds_per_day": f"{unit}-seconds a day",
    }
    if keys := [key for key in titles if any(arm[key] for arm in summary["arms"])]:
        rows = ([arm["name"], *(number(arm[key]) for key in keys)] for arm in summary["arms"])
        print_table(["arm", *(titles[key] for key in keys)], rows)
    if summary["traffic"]:
        print(f"Traffic: {summary['traffic']}. Demand-seconds weigh each path by its traffic.")


def show_frontier(summary: dict[str, Any], folder: Path, as_json: bool) -> None:
    from analysis.report.pages import number

    for warning in summary["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    if as_json:
        print_json(summary)
        return
    print(summary["finding"])
    print_table(
        ["arm", "hello (s)", "seconds a broken path", "packets/s", "bytes/s", "bytes a repair"],
        (
            [
                point["name"],
                f"{point['hello']:g}",
                number(point["seconds_per_path"], 2),
                number(point["total_packets_per_second"]),
                number(point["total_bytes_per_second"]),
                number(point["bytes_per_repair"]),
            ]
            for point in sorted(summary["points"], key=lambda p: p["total_packets_per_second"])
        ),
    )
    print(f"Report: {folder / 'report.html'}")

"""`loadmesh run`, `analyze` and `compare`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from testbed.cli.common import comma_list, given, print_json, print_table
from testbed.cli.options import (
    DAEMON_HELP,
    DAEMON_NAMES,
    MAP_HELP,
    POLICY_NAMES,
    AtOnceOption,
    BackendOption,
    EncodingOption,
    HelloOption,
    JsonOption,
    MultipathOption,
    WeightOption,
    complete_map,
    one_of,
)
from topologies.errors import InputError

if TYPE_CHECKING:
    from testbed.scenario.settings import Scenario

FolderArgument = Annotated[Path, Argument(help="A folder that `loadmesh run` wrote.")]

_FAILURES_HELP = (
    "What to fail, one at a time. all: each router that carries traffic and whose loss leaves the "
    "map connected. top:N: the N busiest of those. METRIC:top:N: ranked by a measure of "
    "`loadmesh centrality`. links:top:N: the busiest links. cut:top:N: routers whose loss splits "
    "the map. A,B: these routers. A~B: that link. A+B: both at once. none: nothing.  [default: all]"
)
_FAULT_HELP = (
    "How it fails. silent: nothing passes, but the links stay up. carrier: the links go down. "
    "stop: the daemon exits cleanly. restart: it is killed, and returns. flap: silent three "
    "times.  [default: silent]"
)
_LOSS_LEGEND = (
    "A path-second is one path between two routers, broken for one second.\n"
    "Loss counts the broken paths every 0.5 s. The rates are those of the whole network at rest."
)


def run(
    sources: Annotated[
        list[str],
        Argument(
            metavar="SOURCE...",
            help=f"{MAP_HELP} Give one or several, or one TOML file that describes the experiment.",
            autocompletion=complete_map,
        ),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the data and the report.")],
    backend: BackendOption = None,
    daemon: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help=f"The routing daemons to compare. {DAEMON_HELP}  [default: loadmesh]",
            autocompletion=one_of(*DAEMON_NAMES),
        ),
    ] = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="The policies to compare.  [default: uniform,pop]",
            autocompletion=one_of(*POLICY_NAMES),
        ),
    ] = None,
    arms: Annotated[
        str | None,
        Option(
            metavar="DAEMON:POLICY,…",
            help="Run these arms, instead of every --daemon with every --policy.",
        ),
    ] = None,
    failures: Annotated[str | None, Option(help=_FAILURES_HELP)] = None,
    fault: Annotated[
        str | None,
        Option(
            help=_FAULT_HELP, autocompletion=one_of("silent", "carrier", "stop", "restart", "flap")
        ),
    ] = None,
    repeats: Annotated[
        int | None,
        Option(
            help="How often to try each failure. Two or more narrow the interval.  [default: 1]"
        ),
    ] = None,
    margin: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="Add repeats until each reduction is known to within this; 0.02 is 2 points.",
        ),
    ] = None,
    seed: Annotated[int | None, Option(help="Fixes the random choices.  [default: 0]")] = None,
    multipath: MultipathOption = False,
    weight: WeightOption = None,
    hello: HelloOption = None,
    loss: Annotated[
        str | None,
        Option(
            metavar="P|etx",
            help="The chance that a link drops a packet, each way. With etx it follows from each "
            "link's cost, read as its expected transmission count (ETX).",
        ),
    ] = None,
    wireless: Annotated[
        bool, Option("--wireless", help="Let routers measure link costs from the hellos they lose.")
    ] = False,
    delay: Annotated[float | None, Option(help="The delay of each link, in seconds.")] = None,
    probes: Annotated[
        float | None,
        Option(
            help="Send this many test packets a second in all, to measure real packet loss too."
        ),
    ] = None,
    timeout: Annotated[
        float | None, Option(help="Seconds to wait for routes to be repaired.  [default: 30]")
    ] = None,
    capture: Annotated[
        bool, Option("--capture", help="Keep each trial's routing packets for Wireshark.")
    ] = False,
    at_once: AtOnceOption = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Do not complain if DIR holds this run, already finished.")
    ] = False,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Boot a map, fail its routers one by one, and report the traffic that is lost.

    Routers notice a dead neighbour when its periodic hello messages stop. The load centrality of a
    router is the traffic between other routers that it carries. A policy decides how often each
    router sends hellos. All but local send as many hellos in total:

    \b
      uniform  every router uses the same interval
      pop      routers with more load centrality send more hellos
      local    like pop, but each router goes by its own load alone
      detour   links send more if their traffic could be rerouted
      confirm  like uniform, but a late neighbour is asked at once
      best     detour and confirm together
      offline-METRIC  like pop, by a measure of `loadmesh centrality`

    One routing daemon with one policy is an arm of the experiment. All arms meet the same
    failures, and each is compared with the first.
    """
    from testbed.scenario.reader import scenario_from

    if arms and (daemon or policy):
        raise InputError("give either --arms, or --daemon and --policy")
    pairs = [
        dict(zip(("daemon", "policy"), a.split(":", 1), strict=False))
        for a in comma_list(arms) or []
    ]
    options = given(
        backend=backend,
        daemons=comma_list(daemon),
        policies=comma_list(policy),
        arms=pairs or None,
        failures=failures,
        fault=fault,
        repeats=repeats,
        margin=margin,
        capture=capture or None,
        seed=seed,
        multipath=multipath or None,
        weight=weight,
        encoding=encoding,
        probes=probes,
        timeout=timeout,
        timers=given(hello=hello),
        links=given(loss=loss, wireless=wireless or None, delay=delay),
    )
    run_and_show(scenario_from(sources, options), out, as_json, resume, scheduler, at_once)


def run_and_show(
    scenario: "Scenario",
    out: Path,
    as_json: bool,
    resume: bool = False,
    scheduler: str | None = None,
    at_once: int | None = None,
) -> None:
    from testbed.cli.progress import showing_progress
    from testbed.execution import runner

    try:
        with showing_progress() as progress:
            results = runner.run(
                scenario,
                out,
                resume=resume,
                scheduler=scheduler,
                progress=progress,
                at_once=at_once,
            )
    except KeyboardInterrupt:
        print(
            f"\ninterrupted. Finished trials are kept: `loadmesh analyze {out}` reports them, "
            "and the same command goes on from there.",
            file=sys.stderr,
        )
        raise Exit(130) from None
    _show(results.summary, out, as_json)
    if not results.summary["complete"]:
        raise Exit(1)


def analyze(folder: FolderArgument, as_json: JsonOption = False) -> None:
    """Compute the results of a run again, and rewrite its report.

    This works on an unfinished run too, and needs no privileges.
    """
    import analysis

    _show(analysis.analyze(folder).summary, folder, as_json)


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


def _show(summary: dict[str, Any], folder: Path, as_json: bool) -> None:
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

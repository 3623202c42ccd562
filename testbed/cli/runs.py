"""`loadmesh run`, `analyze` and `compare`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from testbed.cli.common import (
    Encoding,
    Hello,
    Json,
    Weight,
    given,
    print_json,
    print_table,
    words,
)
from topologies.errors import InputError

if TYPE_CHECKING:
    from testbed.scenario import Scenario

Folder = Annotated[Path, Argument(help="A folder that `loadmesh run` wrote.")]
Daemons = Annotated[
    str | None,
    Option(metavar="A,B", help="loadmesh, plain, babeld, bird; A+B mixes.  [default: loadmesh]"),
]
Multipath = Annotated[bool, Option("--multipath", help="Use every equal-cost next hop.")]


def run(
    sources: Annotated[
        list[str], Argument(metavar="SOURCE...", help="Maps, or one scenario file (TOML).")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the record and report.")],
    backend: Annotated[str | None, Option(metavar="mininet|sim", help="[default: mininet]")] = None,
    daemon: Daemons = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="uniform, pop, local, detour, confirm, best, offline-METRIC.  "
            "[default: uniform,pop]",
        ),
    ] = None,
    arms: Annotated[
        str | None,
        Option(metavar="DAEMON:POLICY,…", help="Instead of every --daemon with every --policy."),
    ] = None,
    failures: Annotated[
        str | None,
        Option(
            help="all, top:N, ID,ID, METRIC:top:N, links:top:N, cut:top:N, A~B, A+B or none.  "
            "[default: all]"
        ),
    ] = None,
    fault: Annotated[
        str | None, Option(help="silent, carrier, stop, flap or restart.  [default: silent]")
    ] = None,
    repeats: Annotated[int | None, Option(help="Trials of each failure.  [default: 1]")] = None,
    seed: Annotated[int | None, Option(help="[default: 0]")] = None,
    multipath: Multipath = False,
    weight: Weight = None,
    hello: Hello = None,
    loss: Annotated[
        str | None, Option(metavar="P|etx", help="Packet loss on each link, each way.")
    ] = None,
    wireless: Annotated[bool, Option("--wireless", help="Measure link costs as ETX.")] = False,
    delay: Annotated[float | None, Option(help="Of each link, in seconds.")] = None,
    probes: Annotated[float | None, Option(help="Probe packets a second, in all.")] = None,
    timeout: Annotated[
        float | None, Option(help="Seconds to wait for repair. [default: 30]")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on Dask.")] = None,
    resume: Annotated[bool, Option("--resume", help="Accept a DIR that is finished.")] = False,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Boot maps, fail routers, and report the loss."""
    from testbed.scenario_file import scenario_from

    if arms and (daemon or policy):
        raise InputError("give either --arms, or --daemon and --policy")
    pairs = [
        dict(zip(("daemon", "policy"), a.split(":", 1), strict=False)) for a in words(arms) or []
    ]
    options = given(
        backend=backend,
        daemons=words(daemon),
        policies=words(policy),
        arms=pairs or None,
        failures=failures,
        fault=fault,
        repeats=repeats,
        seed=seed,
        multipath=multipath or None,
        weight=weight,
        encoding=encoding,
        probes=probes,
        timeout=timeout,
        timers=given(hello=hello),
        links=given(loss=loss, wireless=wireless or None, delay=delay),
    )
    run_and_show(scenario_from(sources, options), out, as_json, resume, scheduler)


def run_and_show(
    scenario: "Scenario",
    out: Path,
    as_json: bool,
    resume: bool = False,
    scheduler: str | None = None,
) -> None:
    from testbed import runner
    from testbed.cli.progress import showing_progress

    try:
        with showing_progress() as progress:
            results = runner.run(
                scenario, out, resume=resume, scheduler=scheduler, progress=progress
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


def analyze(folder: Folder, as_json: Json = False) -> None:
    """Compute a run's results and report again from its record."""
    import analysis

    _show(analysis.analyze(folder).summary, folder, as_json)


def compare(
    first: Folder,
    second: Folder,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write a new HTML page too.")] = None,
    as_json: Json = False,
) -> None:
    """Set two runs side by side."""
    from analysis import Results, storage
    from analysis.report import overview
    from analysis.report.pages import interval, number, percent

    comparison = overview.compare(Results(first), Results(second))
    if out:
        storage.refuse_existing(out)
        overview.write_comparison(comparison, out)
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
                percent(arm["loss_reduction"]),
                *(number(arm[rate]) for rate in rates),
            ]
            for arm in summary["arms"]
        ),
    )

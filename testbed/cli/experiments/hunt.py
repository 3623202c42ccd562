"""`loadmesh hunt` and `explain`."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from testbed.cli.common import given, print_json
from testbed.cli.experiments.results import ArmOption, FolderArgument, TrialOption
from testbed.cli.experiments.run_options import ArmOptions, LinkOptions
from testbed.cli.options import (
    MAP_HELP,
    AtOnceOption,
    BackendOption,
    FamilyOption,
    HelloOption,
    JsonOption,
    MapOptions,
    MultipathOption,
    SeedOption,
    TrafficOption,
    complete_map,
)

if TYPE_CHECKING:
    from analysis.results.hunt import Hunt

_SOURCE_HELP = f"{MAP_HELP} Or random, for small random maps, or a TOML file with a scenario."


@dataclass(frozen=True)
class HuntOptions:
    """How long to search, and by what measure. Each has the name of an argument of `hunt`."""

    seconds: Annotated[float | None, Option(help="How long to search.  [default: 120]")] = None
    schedules: Annotated[int | None, Option(help="How many schedules to try instead.")] = None
    heal_within: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="How soon after the last event all paths must work.  [default: 30, or more with "
            "slower timers]",
        ),
    ] = None
    real_tries: Annotated[
        int | None,
        Option(metavar="N", help="How often to try each finding in real time.  [default: 6]"),
    ] = None
    at_once: AtOnceOption = None
    backend: BackendOption = None
    clock: Annotated[str | None, Option(hidden=True)] = None  # It is always the virtual one.
    family: FamilyOption = None
    seed: SeedOption = None
    traffic: TrafficOption = None


def hunt(
    source: Annotated[str, Argument(help=_SOURCE_HELP, autocompletion=complete_map)],
    out: Annotated[
        Path, Option(metavar="DIR", help="A new folder, or that of a hunt to go on with.")
    ],
    arms: ArmOptions,
    how: HuntOptions,
    links: LinkOptions,
    reading: MapOptions,
    hello: HelloOption = None,
    multipath: MultipathOption = False,
    as_json: JsonOption = False,
) -> None:
    """Search for schedules of faults that break a routing daemon.

    It plays overlapping failures, restarts and returns on the virtual clock. After each schedule,
    every router must be reachable again, with no loop, no stale route and no dead daemon. What
    breaks a rule is shrunk to a short scenario file, explained, and tried in real time.

    It exits with 3 if it finds something. One routing daemon with one policy is an arm. A policy
    decides how often routers send their periodic hello messages. Under uniform all use the same
    interval, and a hunt runs no other unless you name it. Busier routers send more under pop.
    """
    from testbed.cli.progress import showing_progress
    from testbed.hunting import hunter

    keys = arms.scenario_keys() | links.scenario_keys() | reading.scenario_keys()
    keys |= given(**vars(how), timers=given(hello=hello), multipath=multipath or None)
    try:
        with showing_progress(unit="schedules") as progress:
            result = hunter.hunt(source, out, progress=progress, **keys)
    except KeyboardInterrupt:
        print("\ninterrupted. The same command goes on from there.", file=sys.stderr)
        raise Exit(130) from None
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print_json(result.summary) if as_json else _show(result, out)
    if result.findings:
        raise Exit(3)


def _show(result: "Hunt", out: Path) -> None:
    from analysis.phrases import count
    from analysis.results.hunt import describe_tried

    print(result.verdict, *map(describe_tried, result.arms), sep="\n")
    for number, finding in enumerate(result.findings, 1):
        print(f"\n{number}. {finding.title}.\n   {finding.text}.")
        size = f"{count(finding.events, 'event')} on {finding.routers} routers"
        print(f"   It takes {size}. {finding.real_time}.")
        print(f"   {finding.scenario}")
    print(f"\nReport: {out / 'report.html'}")


def explain(
    folder: FolderArgument, arm: ArmOption, trial: TrialOption, as_json: JsonOption = False
) -> None:
    """Tell what happened in one trial of a run, in order of time.

    A run compares set-ups, which it calls arms. For one of them, this lists the faults, the first
    reaction of each router beside them, the route changes, and the paths that broke and healed. If
    a path stayed broken, it adds the routers' messages about that destination, and the last lines
    of their logs.
    """
    from analysis.explanation import explanation
    from analysis.serial import serial

    told = explanation.explain(folder, arm, trial)
    print_json(serial(told)) if as_json else print(told)

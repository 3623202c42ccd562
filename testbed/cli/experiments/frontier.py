"""`loadmesh frontier`."""

from dataclasses import dataclass
from typing import Annotated

from typer import Argument, Exit, Option

from testbed.cli.common import comma_list, given
from testbed.cli.experiments.run import keeping_trials
from testbed.cli.experiments.run_options import ArmOptions, RunFolderOption
from testbed.cli.options import (
    DAEMON_HELP,
    DAEMON_NAMES,
    MAP_HELP,
    POLICY_NAMES,
    AtOnceOption,
    BackendOption,
    ClockOption,
    FamilyOption,
    JsonOption,
    LinkShareOption,
    MapOptions,
    SeedOption,
    SlowdownOption,
    complete_map,
    one_of,
)
from topologies.errors import InputError

_SourceArgument = Annotated[
    str,
    Argument(
        help=f"{MAP_HELP} Or a TOML file that describes the experiment.",
        autocompletion=complete_map,
    ),
]
_HellosOption = Annotated[
    str | None,
    Option(
        metavar="S,S",
        help="The base intervals between hellos to try, in seconds.  [default: 0.3,1,3]",
    ),
]
_RateOption = Annotated[
    float | None,
    Option(
        help="How often such a failure happens. It adds to the loss, and its repair to the "
        "cost.  [default: 6]"
    ),
]


@dataclass(frozen=True)
class _Arms(ArmOptions):
    """Those of a run, with other defaults."""

    daemon: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help=f"The routing daemons to try. {DAEMON_HELP}  [default: loadmesh, and those of "
            "babeld-tuned, bird-tuned, ospf and ospf-bfd that are installed]",
            autocompletion=one_of(*DAEMON_NAMES),
        ),
    ] = None
    policy: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="The policies to try.  [default: uniform,pop,best for loadmesh, else uniform]",
            autocompletion=one_of(*POLICY_NAMES),
        ),
    ] = None


@dataclass(frozen=True)
class _Experiment:
    """Each of these sets the scenario's key of the same name."""

    backend: BackendOption = None
    clock: ClockOption = None
    family: FamilyOption = None
    failures: Annotated[
        str | None, Option(help="What to fail, as for `loadmesh run`.  [default: top:5]")
    ] = None
    link_share: LinkShareOption = None
    repeats: Annotated[int | None, Option(help="How often to try each failure.  [default: 1]")] = (
        None
    )
    probes: Annotated[
        float | None, Option(help="Test packets a second, which `best` watches as its traffic.")
    ] = None
    seed: SeedOption = None
    slowdown: SlowdownOption = None


def frontier(
    source: _SourceArgument,
    out: RunFolderOption,
    *,
    hello: _HellosOption = None,
    arms: _Arms,
    experiment: _Experiment,
    failures_per_hour: _RateOption = None,
    at_once: AtOnceOption = None,
    reading: MapOptions,
    as_json: JsonOption = False,
) -> None:
    """Plot lost traffic against the routing protocol's own, over daemons and timers.

    Routers notice a dead neighbour when its periodic hello messages stop, so faster hellos lose
    less and cost more. One routing daemon with one policy for sharing out its hellos is an arm.
    This runs each arm at several intervals, so that you can read off the best choice at your
    budget. Under the policy pop, busier routers send more hellos; `loadmesh run --help` explains
    the others.
    """
    from testbed.cli.experiments.printing import show_frontier
    from testbed.cli.progress import showing_progress
    from testbed.execution.frontier import run_frontier
    from testbed.scenario.reader import scenario_from

    keys = arms.scenario_keys() | given(**vars(experiment)) | reading.scenario_keys()
    if hello is not None:
        keys["vary"] = {"timers.hello": _seconds(hello)}
    scenario = scenario_from([source], keys)
    with keeping_trials(out), showing_progress() as progress:
        found = run_frontier(
            scenario, out, failures_per_hour=failures_per_hour, progress=progress, at_once=at_once
        )
    show_frontier(found, out, as_json)
    if not found.complete:
        raise Exit(1)


def _seconds(text: str) -> list[float]:
    try:
        return [float(word) for word in comma_list(text) or []]
    except ValueError:
        raise InputError(f"--hello takes seconds with commas between them, not {text!r}") from None

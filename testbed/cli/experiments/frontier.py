"""`loadmesh frontier`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from testbed.cli.common import comma_list, given
from testbed.cli.experiments.run import arm_options, keeping_trials
from testbed.cli.options import (
    DAEMON_HELP,
    DAEMON_NAMES,
    MAP_HELP,
    POLICY_NAMES,
    ArmsOption,
    AtOnceOption,
    BackendOption,
    ColumnsOption,
    EncodingOption,
    FormatOption,
    JsonOption,
    LinkShareOption,
    SeedOption,
    SlowdownOption,
    WeightOption,
    complete_map,
    one_of,
)
from topologies.errors import InputError


def frontier(
    source: Annotated[
        str,
        Argument(
            help=f"{MAP_HELP} Or a TOML file that describes the experiment.",
            autocompletion=complete_map,
        ),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the data and the report.")],
    hello: Annotated[
        str, Option(metavar="S,S", help="The base intervals between hellos to try, in seconds.")
    ] = "0.3,1,3",
    backend: BackendOption = None,
    daemon: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help=f"The routing daemons to try. {DAEMON_HELP}  [default: loadmesh, and those of "
            "babeld-tuned, bird-tuned, ospf and ospf-bfd that are installed]",
            autocompletion=one_of(*DAEMON_NAMES),
        ),
    ] = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="The policies to try.  [default: uniform,pop,best for loadmesh, else uniform]",
            autocompletion=one_of(*POLICY_NAMES),
        ),
    ] = None,
    arms: ArmsOption = None,
    failures: Annotated[
        str | None, Option(help="What to fail, as for `loadmesh run`.  [default: top:5]")
    ] = None,
    link_share: LinkShareOption = None,
    failures_per_hour: Annotated[
        float | None,
        Option(
            help="How often such a failure happens. It adds to the loss, and its repair to the "
            "cost.  [default: 6]"
        ),
    ] = None,
    repeats: Annotated[
        int | None, Option(help="How often to try each failure.  [default: 1]")
    ] = None,
    probes: Annotated[
        float | None, Option(help="Test packets a second, which `best` watches as its traffic.")
    ] = None,
    seed: SeedOption = None,
    slowdown: SlowdownOption = None,
    at_once: AtOnceOption = None,
    weight: WeightOption = None,
    map_format: FormatOption = None,
    columns: ColumnsOption = None,
    encoding: EncodingOption = None,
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
    from testbed.execution.sweep import run_frontier
    from testbed.scenario.reader import scenario_from

    try:
        hellos = [float(word) for word in comma_list(hello) or []]
    except ValueError:
        raise InputError(f"--hello takes seconds with commas between them, not {hello!r}") from None
    options = arm_options(daemon, policy, arms) | given(
        backend=backend,
        failures=failures,
        link_share=link_share,
        repeats=repeats,
        probes=probes,
        seed=seed,
        slowdown=slowdown,
        weight=weight,
        map_format=map_format,
        columns=columns,
        encoding=encoding,
    )
    scenario = scenario_from([source], options)
    with keeping_trials(out), showing_progress() as progress:
        found = run_frontier(
            scenario,
            out,
            hellos=hellos,
            failures_per_hour=failures_per_hour,
            progress=progress,
            at_once=at_once,
        )
    show_frontier(found, out, as_json)
    if not found.complete:
        raise Exit(1)

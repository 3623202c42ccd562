"""`loadmesh frontier`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from testbed.cli.common import comma_list, given
from testbed.cli.experiments.results import show_frontier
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
    SeedOption,
    SlowdownOption,
    WeightOption,
    complete_map,
    one_of,
)
from topologies.errors import InputError

_RIVALS = "babeld-tuned", "bird-tuned", "ospf", "ospf-bfd"
_OUR_POLICIES = "uniform", "pop", "best"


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
            f"{', '.join(_RIVALS)} that are installed]",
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
    failures_per_hour: Annotated[
        float, Option(help="How often such a failure happens; its repair adds to the cost.")
    ] = 6.0,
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
    """Plot loss against the routing protocol's own traffic, over daemons and timers.

    Routers notice a dead neighbour when its periodic hello messages stop, so faster hellos lose
    less and cost more. One routing daemon with one policy for sharing out its hellos is an arm.
    This runs each arm at several intervals, so that you can read off the best choice at your
    budget. Under the policy pop, busier routers send more hellos; `loadmesh run --help` explains
    the others.
    """
    from testbed.cli.progress import showing_progress
    from testbed.execution.sweep import sweep
    from testbed.scenario.reader import scenario_from

    try:
        hellos = [float(word) for word in comma_list(hello) or []]
    except ValueError:
        raise InputError(f"--hello takes seconds with commas between them, not {hello!r}") from None
    options = arm_options(daemon, policy, arms) | given(
        backend=backend,
        failures=failures,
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
    chosen = scenario.model_fields_set
    if not chosen & {"failures", "timelines"}:
        options["failures"] = "top:5"
    if not chosen & {"arms", "policies"}:
        daemons = scenario.daemons if "daemons" in chosen else _default_daemons(scenario.backend)
        options["arms"] = [
            {"daemon": name, "policy": each}
            for name in daemons
            for each in (_OUR_POLICIES if name == "loadmesh" else ["uniform"])
        ]
    scenario = scenario_from([source], options)
    with keeping_trials(out), showing_progress() as progress:
        summary = sweep(scenario, hellos, failures_per_hour, out, progress, at_once)
    show_frontier(summary, out, as_json)
    if not summary["complete"]:
        raise Exit(1)


def _default_daemons(backend: str) -> list[str]:
    from patches.stock import STOCK_DAEMONS, find_program

    rivals = _RIVALS if backend == "mininet" else ()
    installed = [name for name in rivals if find_program(STOCK_DAEMONS[name].program)]
    if absent := [name for name in rivals if name not in installed]:
        print(
            f"not installed, so left out: {', '.join(absent)}; see `loadmesh doctor`",
            file=sys.stderr,
        )
    return ["loadmesh", *installed]

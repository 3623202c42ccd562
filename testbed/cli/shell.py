"""`loadmesh shell`."""

import sys
from typing import Annotated, Any

from typer import Argument, Exit, Option

from testbed.cli.common import given
from testbed.cli.options import (
    DAEMON_HELP,
    DAEMON_NAMES,
    MAP_HELP,
    POLICY_NAMES,
    BackendOption,
    ClockOption,
    FamilyOption,
    HelloOption,
    MapOptions,
    MultipathOption,
    SlowdownOption,
    complete_map,
    one_of,
)
from topologies import InputError

_SourceArgument = Annotated[
    str,
    Argument(
        help=f"{MAP_HELP} Or a TOML scenario, for its links, traffic, daemon and policy.",
        autocompletion=complete_map,
    ),
]
_DaemonOption = Annotated[
    str | None,
    Option(
        help=f"What the routers run. {DAEMON_HELP}  [default: the scenario's, or loadmesh]",
        autocompletion=one_of(*DAEMON_NAMES),
    ),
]
_PolicyOption = Annotated[
    str | None,
    Option(
        help="How routers choose their hello intervals. Under pop, busier routers send more "
        "hellos; `loadmesh run --help` explains the others.  [default: the scenario's, or pop]",
        autocompletion=one_of(*POLICY_NAMES),
    ),
]


def shell(
    source: _SourceArgument,
    *,
    daemon: _DaemonOption = None,
    policy: _PolicyOption = None,
    backend: BackendOption = None,
    clock: ClockOption = None,
    family: FamilyOption = None,
    multipath: MultipathOption = False,
    hello: HelloOption = None,
    slowdown: SlowdownOption = None,
    reading: MapOptions,
) -> None:
    """Boot a map and keep it up, to fail routers and run commands in them by hand.

    Each router finds out how much traffic between other routers it carries (its load centrality),
    and sets from that how often it sends hellos, by which its neighbours know that it is alive.
    The prompt shows both. Type help there for its commands.
    """
    from testbed.cli.shell_prompt import converse
    from testbed.execution.live import boot
    from testbed.experiment.errors import NetworkError

    if source == "-":
        raise InputError("the shell reads commands from standard input; give the map as a file")
    options = given(multipath=multipath or None, clock=clock, family=family, slowdown=slowdown)
    options |= given(backend=backend or "mininet", timers=given(hello=hello))
    options |= reading.scenario_keys()
    try:
        network = boot(source, **options, **_arm_keys(source, options, daemon, policy))
    except NetworkError as error:
        print(f"loadmesh: {error}", file=sys.stderr)
        raise Exit(1) from None
    with network:
        raise Exit(converse(network))


def _arm_keys(
    source: str, options: dict[str, Any], daemon: str | None, policy: str | None
) -> dict[str, Any]:
    """Take what the options leave open from a scenario's first arm, where the scenario says."""
    from testbed.scenario.reader import scenario_from

    scenario = scenario_from([source], options | {"backend": "mininet"})
    stated = scenario.model_fields_set
    if not (daemon or policy) and stated & {"arms", "policies", "baseline"}:
        return {}
    first = scenario.all_arms[0]
    usual = first.policy if stated & {"arms", "policies"} else "pop"
    keys = {"daemons": daemon or first.daemon, "policies": policy or usual, "baseline": None}
    return keys | ({} if policy else {"policy_sources": scenario.policy_sources})

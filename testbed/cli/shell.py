"""`loadmesh shell`."""

import sys
from typing import Annotated

from typer import Argument, Exit, Option

from testbed.cli.common import given
from testbed.cli.options import (
    DAEMON_HELP,
    DAEMON_NAMES,
    MAP_HELP,
    POLICY_NAMES,
    BackendOption,
    ClockOption,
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
        help=f"{MAP_HELP} Or a TOML scenario, for its links and traffic.",
        autocompletion=complete_map,
    ),
]
_DaemonOption = Annotated[
    str, Option(help=f"What the routers run. {DAEMON_HELP}", autocompletion=one_of(*DAEMON_NAMES))
]
_PolicyOption = Annotated[
    str,
    Option(
        help="How routers choose their hello intervals. Under pop, busier routers send more "
        "hellos; `loadmesh run --help` explains the others.",
        autocompletion=one_of(*POLICY_NAMES),
    ),
]


def shell(
    source: _SourceArgument,
    *,
    daemon: _DaemonOption = "loadmesh",
    policy: _PolicyOption = "pop",
    backend: BackendOption = None,
    clock: ClockOption = None,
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
    options = {"daemons": daemon, "policies": policy, "backend": backend or "mininet"}
    options |= given(multipath=multipath or None, clock=clock, slowdown=slowdown)
    options |= reading.scenario_keys()
    try:
        network = boot(source, **options, **given(timers=given(hello=hello)))
    except NetworkError as error:
        print(f"loadmesh: {error}", file=sys.stderr)
        raise Exit(1) from None
    with network:
        raise Exit(converse(network))

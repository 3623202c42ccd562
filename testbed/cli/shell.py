"""`loadmesh shell`."""

from typing import Annotated

from typer import Exit, Option

from testbed.cli.common import given
from testbed.cli.options import (
    DAEMON_HELP,
    DAEMON_NAMES,
    POLICY_NAMES,
    EncodingOption,
    HelloOption,
    MapArgument,
    MultipathOption,
    WeightOption,
    one_of,
)
from topologies import InputError, read_map


def shell(
    source: MapArgument,
    daemon: Annotated[
        str,
        Option(help=f"What the routers run. {DAEMON_HELP}", autocompletion=one_of(*DAEMON_NAMES)),
    ] = "loadmesh",
    policy: Annotated[
        str,
        Option(
            help="How routers choose their hello intervals. Under pop, busier routers send more "
            "hellos; `loadmesh run --help` explains the others.",
            autocompletion=one_of(*POLICY_NAMES),
        ),
    ] = "pop",
    multipath: MultipathOption = False,
    hello: HelloOption = None,
    weight: WeightOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Boot a map and keep it up, to fail routers and run commands in them by hand.

    Each router finds out how much traffic between other routers it carries (its load centrality),
    and sets from that how often it sends hellos, by which its neighbours know that it is alive.
    The prompt shows both. Type help there for its commands.
    """
    from testbed.cli.shell_prompt import launch
    from testbed.emulation.host.checks import require_host_for
    from testbed.scenario.plan import make_plan
    from testbed.scenario.reader import validate

    if source == "-":
        raise InputError("the shell reads commands from standard input; give the map as a file")
    options = {"daemons": daemon, "policies": policy, "multipath": multipath, "failures": "none"}
    scenario = validate({"maps": source, "timers": given(hello=hello)} | options)
    plan = make_plan(scenario, read_map(source, weight=weight, encoding=encoding))
    require_host_for(scenario)
    raise Exit(launch(plan))

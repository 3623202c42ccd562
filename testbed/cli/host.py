"""`loadmesh shell` and `doctor`."""

from typing import Annotated

from typer import Exit, Option

from testbed.cli.common import Encoding, Hello, Json, Source, Weight, given, print_json
from testbed.cli.runs import Multipath
from topologies import InputError, load


def shell(
    source: Source,
    daemon: Annotated[str, Option(help="loadmesh, plain, babeld, bird; A+B mixes.")] = "loadmesh",
    policy: Annotated[str, Option(help="The timer policy.")] = "pop",
    multipath: Multipath = False,
    hello: Hello = None,
    weight: Weight = None,
    encoding: Encoding = None,
) -> None:
    """Keep a network up: run commands in routers, fail them, watch LC and timers."""
    from testbed.doctor import require_host_for
    from testbed.emulation.shell import launch
    from testbed.plan import make_plan
    from testbed.scenario_file import validate

    if source == "-":
        raise InputError("the shell reads commands from standard input; give the map as a file")
    options = {"daemons": daemon, "policies": policy, "multipath": multipath, "failures": "none"}
    scenario = validate({"maps": source, "timers": given(hello=hello)} | options)
    plan = make_plan(scenario, load(source, weight=weight, encoding=encoding))
    require_host_for(scenario)
    raise Exit(launch(plan))


def doctor(as_json: Json = False) -> None:
    """Say what this host can and cannot do, and the mend."""
    from testbed.doctor import examine

    checks = examine()
    can_emulate = all(check.ok for check in checks if check.needed_for == "emulation")
    if as_json:
        print_json({"can_emulate": can_emulate, "checks": [check._asdict() for check in checks]})
    else:
        for check in checks:
            mend = "" if check.ok else f": {check.mend}"
            print(
                f"{'ok' if check.ok else 'MISSING':8}{check.name:11} for {check.needed_for}{mend}"
            )
        print(f"This host {'can' if can_emulate else 'cannot'} emulate. It can always simulate.")
    raise Exit(0 if can_emulate else 1)

"""`loadmesh doctor`."""

from typing import Any

from typer import Context, Exit

from testbed.cli.common import print_json
from testbed.cli.options import JsonOption


def doctor(context: Context, as_json: JsonOption = False) -> None:
    """Check that this host can emulate, and say how to fix what is missing.

    To emulate is to run a real routing daemon for each router, in network namespaces. This tries
    the kernel features and looks for the programs that it takes. It also checks that no other
    Python package has taken the name of one of ours.
    """
    conflicts: list[str] = []
    checks: list[dict[str, Any]] = []
    if find_conflicts := context.obj:
        conflicts = find_conflicts()
        fix = " ".join(conflicts)
        checks.append({"name": "packages", "needed_for": "loadmesh", "ok": not fix, "mend": fix})
    if not conflicts:  # Otherwise the code that checks the host might not be ours.
        from agents.core import CORE
        from testbed.emulation.host.checks import check_host

        checks += [check._asdict() for check in check_host()]
    can_emulate = not conflicts and all(c["ok"] for c in checks if c["needed_for"] == "emulation")
    if as_json:
        print_json(
            {"can_emulate": can_emulate, "core": None if conflicts else CORE.name, "checks": checks}
        )
    else:
        for check in checks:
            state = "ok" if check["ok"] else "CONFLICT" if conflicts else "MISSING"
            fix = "" if check["ok"] else f": {check['mend']}"
            print(f"{state:9}{check['name']:14} for {check['needed_for']}{fix}")
        if not conflicts:
            slower = f", and about a third as fast: {CORE.reason}" if CORE.reason else ""
            print(f"The routing core is {'plain Python' if slower else 'compiled'}{slower}.")
            print(
                f"This host {'can' if can_emulate else 'cannot'} emulate. It can always simulate."
            )
    raise Exit(0 if can_emulate else 1)

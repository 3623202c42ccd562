"""The `loadmesh` command. Each command imports what it needs when it runs, so --help is quick."""

import io
import logging
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from testbed.cli import abc, convergence, doctor, maps, shell
from testbed.cli.assess import assess
from testbed.cli.centrality.command import centrality
from testbed.cli.centrality.rho_study import rho_study
from testbed.cli.common import add_commands
from testbed.cli.experiments.frontier import frontier
from testbed.cli.experiments.hunt import explain, hunt
from testbed.cli.experiments.results import analyze, compare, rerun
from testbed.cli.experiments.run import run
from testbed.cli.tune.command import tune
from topologies.errors import InputError

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
add_commands(
    app,
    run,
    frontier,
    analyze,
    compare,
    rerun,
    explain,
    hunt,
    maps.topology,
    assess,
    tune,
    centrality,
    rho_study,
    convergence.convergence,
    shell.shell,
    doctor.doctor,
)
app.add_typer(abc.app, name="abc")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"loadmesh {version('loadmesh')}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version and exit."
        ),
    ] = False,
) -> None:
    """Measure how much traffic a network loses when its links and routers fail.

    Routers notice a dead neighbour when its periodic hello messages stop. loadmesh boots a map of
    your network with the Babel routing protocol in each router, breaks it, and compares ways of
    choosing the interval between hellos. To begin, try:

    \b
        loadmesh run Abilene --failures mix:6 --out runs/first
    """


def main(find_conflicts: Callable[[], list[str]] | None = None) -> None:
    """Run the command line. If `find_conflicts` is given, `doctor` checks the packages with it."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale cannot show
    handler = logging.StreamHandler()
    logging.getLogger("loadmesh").addHandler(handler)
    logging.getLogger("loadmesh").setLevel(logging.INFO)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        app(prog_name="loadmesh", obj=find_conflicts)
    except InputError as error:
        print(f"loadmesh: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os._exit(141)
    except OSError as error:
        print(f"loadmesh: {error}", file=sys.stderr)
        sys.exit(1)

"""The `loadmesh` command. Each command imports what it needs when it runs, so --help is quick."""

import io
import logging
import os
import signal
import sys

import typer

from testbed.cli import abc, centrality, host, maps, runs, studies
from topologies.errors import InputError

app = typer.Typer(
    help="Boot a network map with a Babel daemon in each router, break it, and report the loss.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    runs.run,
    runs.analyze,
    runs.compare,
    maps.topology,
    maps.tune,
    centrality.centrality,
    studies.convergence,
    host.shell,
    host.doctor,
):
    app.command()(command)
app.add_typer(abc.app, name="abc")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale cannot show
    handler = logging.StreamHandler()
    logging.getLogger("loadmesh").addHandler(handler)
    logging.getLogger("loadmesh").setLevel(logging.INFO)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        app(prog_name="loadmesh")
    except InputError as error:
        print(f"loadmesh: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os._exit(141)
    except OSError as error:
        print(f"loadmesh: {error}", file=sys.stderr)
        sys.exit(1)

"""The command line of `loadmeshd`."""

import argparse
import errno
import json
import logging
import sys
from collections.abc import Sequence
from pathlib import Path

from agents import VERSION
from agents.daemon.flood_guard import FloodGuard
from agents.daemon.loop import Daemon
from agents.daemon.prometheus import as_prometheus
from agents.daemon.settings import Settings, SettingsError, read_settings
from agents.daemon.settings.reader import read_status_socket
from agents.daemon.status import read_status
from agents.policies import POLICIES
from agents.policies.source import PolicyError

_CAP_NET_ADMIN = 1 << 12


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="loadmeshd",
        description="A Babel routing daemon. With its neighbours it works out how much traffic "
        "between other routers it carries, and can send more hellos the more it carries, so that "
        "its failure is noticed sooner.",
    )
    parser.add_argument(
        "-c",
        "--config",
        type=Path,
        default=Path("/etc/loadmeshd.toml"),
        help="the configuration file (default: %(default)s)",
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--check", action="store_true", help="check the configuration and exit")
    action.add_argument("--status", action="store_true", help="print the running daemon's status")
    action.add_argument(
        "--prometheus", action="store_true", help="print that status in Prometheus' text format"
    )
    parser.add_argument(
        "-v", "--verbose", action="store_true", help="also log each time a neighbour is asked"
    )
    parser.add_argument(
        "--socket", type=Path, help="the status socket to ask, in place of the one in the file"
    )
    parser.add_argument("--version", action="version", version=f"loadmeshd {VERSION}")
    options = parser.parse_args(arguments)
    level = logging.DEBUG if options.verbose else logging.INFO
    logging.basicConfig(level=level, format="%(name)s: %(message)s")
    asks = options.status or options.prometheus
    if options.socket and not asks:
        parser.error("--socket goes with --status or --prometheus")
    try:
        if asks:
            status = read_status(options.socket or read_status_socket(options.config))
            print(as_prometheus(status) if options.prometheus else json.dumps(status, indent=2))
            return 0
        settings = read_settings(options.config)
        if not options.check:
            _require_capability()
            logging.getLogger("loadmeshd").addFilter(FloodGuard())
            _note_idle_policy(settings)
            Daemon(settings, options.config).run()
    except (SettingsError, PolicyError) as error:
        print(f"loadmeshd: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        busy = error.errno == errno.EADDRINUSE and not error.filename
        hint = " (is another Babel daemon running?)" if busy else ""
        hint = " (is the daemon running?)" if asks else hint
        print(f"loadmeshd: {error}{hint}", file=sys.stderr)
        return 1
    return 0


def _note_idle_policy(settings: Settings) -> None:
    if not settings.centrality and (settings.own_policy or POLICIES[settings.policy]).tunes:
        logging.getLogger("loadmeshd").warning(
            "centrality is off, so the policy %s cannot tune hello intervals", settings.policy
        )


def _require_capability() -> None:
    lines = Path("/proc/self/status").read_text().splitlines()
    effective = next(int(line.split()[1], 16) for line in lines if line.startswith("CapEff"))
    if not effective & _CAP_NET_ADMIN:
        raise OSError("installing routes needs root or CAP_NET_ADMIN")

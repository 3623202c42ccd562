"""Tuned timers as configuration files for an operator's own babeld, BIRD or FRR."""

import json
from pathlib import Path

from analysis.record import storage
from analysis.record.ports import Port, Ports
from analysis.tuning import HelloIntervals, mean_interval
from patches.frr import bfd_profiles
from patches.stock import STOCK_DAEMONS
from testbed.scenario.maps import folder_name
from topologies import Topology

_PROFILE_NAME = 40


def write_timer_files(
    folder: Path, topology: Topology, ports: Ports, intervals: HelloIntervals, update: float
) -> None:
    """Write `DAEMON/ROUTER.conf` for every router."""
    storage.refuse_existing(folder)
    names: list[str] = []
    taken: set[str] = set()
    for node in topology.nodes:
        names.append(folder_name(node, taken))
        taken.add(names[-1].lower())
    for router, links in enumerate(intervals):
        title = f"# Router {_quoted(topology.nodes[router])} of {_quoted(topology.name)}\n"
        texts = {
            program: _port_comments(topology, ports.of[router], links)
            + daemon.timers_only(router + 1, mean_interval(links), update)
            for program, daemon in STOCK_DAEMONS.items()
            if daemon.timers_only
        }
        by_neighbour = {n: links[port.number] for n, port in ports.towards[router].items()}
        texts["frr"] = _bfd_profiles(topology, by_neighbour, names)
        for program, text in texts.items():
            storage.write_file(folder / program / f"{names[router]}.conf", title + text)


def _port_comments(topology: Topology, ports: list[Port], intervals: dict[int, float]) -> str:
    """List each port's interval. A map names no interfaces, so it cannot be set."""
    if len(set(intervals.values())) == 1:
        return ""
    return "# Below is the mean. For the whole gain, set each interface to its own:\n" + "".join(
        f"#   {intervals[port.number]:.2f} s towards "
        f"{', '.join(_quoted(topology.nodes[neighbour]) for neighbour in port.links)}\n"
        for port in ports
    )


def _bfd_profiles(topology: Topology, links: dict[int, float], names: list[str]) -> str:
    # FRR cuts a profile's name short, so the neighbour's number keeps it unique.
    profiles = {n: f"to-{n + 1}-{names[n][:_PROFILE_NAME]}" for n in links}
    comments = (
        "# Under each interface, write `ipv6 ospf6 bfd` or `ip ospf bfd`, and then again with:\n"
    )
    for neighbour, profile in profiles.items():
        comments += f"#   profile {profile}, towards {_quoted(topology.nodes[neighbour])}\n"
    return comments + bfd_profiles({profiles[n]: seconds for n, seconds in links.items()})


def _quoted(name: str) -> str:
    """Quote a name in ASCII and on one line, so that it cannot leave its comment."""
    return json.dumps(name)

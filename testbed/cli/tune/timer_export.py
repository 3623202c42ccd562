"""Tuned timers as configuration files for an operator's own babeld, BIRD or FRR."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from analysis.network.ports import Port
from analysis.record import storage
from analysis.tuning.advice import Tuning
from patches import babeld, bird
from patches.frr import bfd_profiles
from patches.stock import STOCK_DAEMONS
from testbed.scenario.maps import folder_name
from topologies import Topology

_PROFILE_NAME = 40
_HOST_NAME = re.compile(r"\w[\w.-]{0,79}", re.ASCII)
_BABELD_STEPS = (
    "# Give this file to babeld with a second -c, after your own, and restart babeld.\n"
    "# To undo that, empty this file and restart babeld.\n"
)
_BIRD_STEPS = (
    "# Include this file last in the Babel block of interface {}, and run `birdc configure`.\n"
    "# To undo that, empty this file and run `birdc configure`.\n"
)


def write_timer_files(folder: Path, tuning: Tuning, update: float | None) -> list[str]:
    """Write each router's files, and return the names that they bear.

    Fragments set an `update` interval only if it is given, as no dump states the operator's own.
    """
    topology = tuning.topology
    names = _file_names(topology.nodes, keep_dots=topology.names_interfaces)
    for router, name in enumerate(names):
        title = f"# Router {_quoted(topology.nodes[router])} of {_quoted(topology.name)}\n"
        texts = {f"frr/{name}": _frr_bfd(tuning, router, names)}
        if not topology.states_both_costs:
            texts |= _for_babel(tuning, router, name)
            texts |= _fragments(name, tuning.by_interface(router), update)
        elif not tuning.is_for_isis:  # BIRD has no IS-IS.
            texts[f"bird/{name}"] = _bird_bfd(tuning, router)
        for path, text in texts.items():
            storage.write_file(folder / f"{path}.conf", title + text)
    return names


def _for_babel(tuning: Tuning, router: int, name: str) -> dict[str, str]:
    hello = tuning.mean(router)
    return {
        f"{program}/{name}": _port_comments(tuning, router)
        + daemon.timers_only(router + 1, hello, tuning.timers.update)
        for program, daemon in STOCK_DAEMONS.items()
        if daemon.timers_only
    }


def _file_names(names: Iterable[str], *, keep_dots: bool) -> list[str]:
    """Make names safe and distinct. A user's script finds a host's or a VLAN's by its dots."""
    chosen: list[str] = []
    taken: set[str] = set()
    for name in names:
        is_safe = keep_dots and _HOST_NAME.fullmatch(name) and name.lower() not in taken
        chosen.append(name if is_safe else folder_name(name, taken))
        taken.add(chosen[-1].lower())
    return chosen


def _fragments(router: str, hellos: dict[str, float], update: float | None) -> dict[str, str]:
    if not hellos:
        return {}
    texts = {f"fragments/babeld/{router}": _BABELD_STEPS + babeld.timer_fragment(hellos, update)}
    for name, file in zip(hellos, _file_names(hellos, keep_dots=True), strict=True):
        steps = _BIRD_STEPS.format(_quoted(name))
        texts[f"fragments/bird/{router}/{file}"] = steps + bird.timer_fragment(hellos[name], update)
    return texts


def _port_comments(tuning: Tuning, router: int) -> str:
    """List each port's interval, which a file that names no interface cannot set."""
    intervals = tuning.intervals[router]
    if len(set(intervals.values())) == 1:
        return ""
    return "# Below is the mean. For the whole gain, set each interface to its own:\n" + "".join(
        f"#   {intervals[port.number]:.2f} s towards {_neighbours(tuning.topology, port)}\n"
        for port in tuning.ports.of[router]
    )


def _frr_bfd(tuning: Tuning, router: int, names: list[str]) -> str:
    commands = "`isis bfd`" if tuning.is_for_isis else "`ipv6 ospf6 bfd` or `ip ospf bfd`"
    comments = f"# Under each interface, write {commands}, and then again with:\n"
    profiles = {}
    for port in tuning.ports.of[router]:
        # FRR cuts a profile's name short, so the neighbour's number keeps it unique.
        name = f"to-{port.number + 1}-{names[port.number][:_PROFILE_NAME]}"
        profiles[name] = tuning.intervals[router][port.number]
        comments += f"#   profile {name}, towards {_neighbours(tuning.topology, port)}\n"
    return comments + bfd_profiles(profiles)


def _bird_bfd(tuning: Tuning, router: int) -> str:
    steps = "# Include this file, and write `bfd yes;` into each interface of your OSPF protocol.\n"
    return steps + _port_comments(tuning, router) + bird.bfd_protocol(tuning.mean(router))


def _neighbours(topology: Topology, port: Port) -> str:
    return ", ".join(_quoted(topology.nodes[neighbour]) for neighbour in port.links)


def _quoted(name: str) -> str:
    """Quote a name in ASCII and on one line, so that it cannot leave its comment."""
    return json.dumps(name)

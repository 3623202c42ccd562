"""The `lab.conf` of Kathará and Netkit, in which machines on one collision domain are linked."""

import re
from collections import defaultdict
from pathlib import Path

from topologies.draft import Draft, DraftPort
from topologies.errors import InputError
from topologies.formats.labs.networks import add_networks
from topologies.limits import check_rows
from topologies.text import read_text

SIGNATURE = re.compile(r"""^[ \t]*[\w.-]+\[\d+\] *= *["']?\w""", re.MULTILINE)

_DAEMON_FOLDERS = "frr", "quagga", "zebra"
_COST = re.compile(
    r"\s*(?:(?:ip )?ospf cost|ipv6 ospf6 cost|isis metric(?: level-\d)?) +(\d{1,9})\b"
)
_SETTING = re.compile(r"""([\w.-]+)\[(\w+)\] *= *+(?:"([^"]*)"|'([^']*)'|([^"'#]*+))\s*(?:#.*)?""")
_ABOUT_THE_LAB = re.compile(r"#.*|(LAB_\w+|machines) *=.*|", re.IGNORECASE)


def read(text: str, folder: Path | None = None) -> Draft:
    """Read a `lab.conf`, and the costs from the machines' files if its folder is known."""
    check_rows(text.count("\n"))
    draft = Draft(lists_links_once=True)
    domains: dict[str, dict[str, DraftPort]] = defaultdict(dict)
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if _ABOUT_THE_LAB.fullmatch(line):
            continue
        if not (setting := _SETTING.fullmatch(line)):
            raise InputError(f"line {number} is no setting of a Kathará lab: {line!r:.60}")
        machine, key, *values = setting.groups("")
        if machine not in draft.nodes:
            draft.add_node(machine, {})
        if key.isdecimal():
            # A hardware address may follow the domain's name.
            if not (domain := "".join(values).partition("/")[0].strip()):
                raise InputError(f"line {number} names no collision domain; is it cut short?")
            domains[domain].setdefault(machine, DraftPort(machine, f"eth{key}"))
    costs = {machine: _costs_of(folder / machine) if folder else {} for machine in draft.nodes}
    networks = [
        (
            domain,
            [each._replace(cost=costs[each.node].get(each.interface)) for each in ports.values()],
        )
        for domain, ports in domains.items()
    ]
    if stubs := sum(len(ports) == 1 for ports in domains.values()):
        draft.notes.append(f"dropped {stubs} collision domain(s) with only one machine")
    add_networks(draft, networks)
    return draft


def _costs_of(machine: Path) -> dict[str, float]:
    """Read the interfaces' costs from a machine's files for FRR or Quagga."""
    costs = {}
    files = (
        file for name in _DAEMON_FOLDERS for file in sorted(machine.glob(f"etc/{name}/*.conf"))
    )
    for file in files if machine.name != ".." else ():
        interface = ""
        for line in read_text(file, []).split("\n") if file.is_file() else ():
            if begun := re.match(r"\s*(interface|router) +(\S+)", line):
                interface = begun[2]
            elif cost := _COST.match(line):
                costs[interface] = float(cost[1])
    return costs

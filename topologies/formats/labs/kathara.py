"""The `lab.conf` of Kathará and Netkit, in which machines on one collision domain are linked."""

import re
from collections import defaultdict

from topologies.draft import Draft, DraftPort
from topologies.errors import InputError
from topologies.limits import check_rows

SIGNATURE = re.compile(r"""^[ \t]*[\w.-]+\[\d+\] *= *["']?\w""", re.MULTILINE)

_SETTING = re.compile(r"""([\w.-]+)\[(\w+)\] *= *+(?:"([^"]*)"|'([^']*)'|([^"'#]*+))\s*(?:#.*)?""")
_ABOUT_THE_LAB = re.compile(r"#.*|(LAB_\w+|machines) *=.*|", re.IGNORECASE)


def read(text: str) -> Draft:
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
    for domain, ports in domains.items():
        draft.add_network(list(ports.values()), segment=domain if len(ports) > 2 else None)
    return draft

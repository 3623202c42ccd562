"""Reads the tables of BIRD's `show babel interfaces`, `neighbors`, `entries` and `routes`."""

import re

from topologies.dumps.router import (
    UNREACHABLE,
    Heard,
    RouterDump,
    as_address,
    as_router_id,
    bad_line,
)
from topologies.errors import InputError
from topologies.terminal import is_prompt

_HEADERS = {
    "interface state": "interfaces",
    "ip address interface": "neighbors",
    "prefix router id": "entries",
    "prefix nexthop": "routes",
}
SIGNATURE = re.compile(
    r"^[ \t]*(Interface\s+State\s.*RX cost|IP address\s+Interface\s+Metric)", re.I | re.M
)
# Between the tables stand a greeting, a prompt or the name of a protocol.
_BETWEEN_TABLES = re.compile(
    r"(\d{4}[ -])?(BIRD\b.*|\S+:|\S+: is not up|.*\bshow babel .*|0000)", re.I
)


def read(text: str) -> RouterDump:
    reader = _DumpReader()
    table = ""
    seen = set()
    for number, line in enumerate(text.splitlines(), 1):
        words = line.split()
        folded = " ".join(words).lower()
        if header := next((t for start, t in _HEADERS.items() if folded.startswith(start)), None):
            seen.add(table := header)
        elif is_prompt(line) or (words and _BETWEEN_TABLES.fullmatch(folded)):
            table = ""
        elif words and table:
            try:
                reader.read_row(table, words)
            except (LookupError, ValueError):
                raise bad_line(number, line) from None
    if missing := {"interfaces", "neighbors"} - seen:
        raise InputError(f"it lacks the output of BIRD's `show babel {missing.pop()}`")
    return reader.finish()


class _DumpReader:
    def __init__(self) -> None:
        self._dump = RouterDump()
        self._origins: dict[str, str] = {}  # by prefix
        self._selected: dict[str, tuple[Heard, int]] = {}  # likewise, with the metric

    def read_row(self, table: str, words: list[str]) -> None:
        if table == "interfaces":
            if words[1].lower() == "up":
                self._dump.addresses[words[0]] = as_address(words[-1])
        elif table == "neighbors":
            self._dump.costs[Heard(words[1], as_address(words[0]))] = int(words[2])
        elif words[1].lower() == "from":  # a prefix for certain sources takes three words
            self.read_row(table, [" ".join(words[:3]), *words[3:]])
        elif table == "routes":
            if words[4] == "*":
                self._selected[words[0]] = Heard(words[2], as_address(words[1])), int(words[3])
        elif words[2].isdecimal() and int(words[2]) < UNREACHABLE:
            self._origins[words[0]] = as_router_id(words[1])
            if words[2] == "0":
                self._dump.router_id = self._origins[words[0]]

    def finish(self) -> RouterDump:
        dump = self._dump
        dump.origins = set(self._origins.values())
        for prefix, (hop, metric) in self._selected.items():
            # The next hop of an IPv4 route is not the address by which a neighbour is listed.
            there = [heard for heard in dump.costs if heard.interface == hop.interface]
            neighbour = there[0] if len(there) == 1 and "." in hop.address else hop
            if metric == dump.costs.get(neighbour) and prefix in self._origins:
                dump.neighbour_ids[neighbour] = self._origins[prefix]
        return dump

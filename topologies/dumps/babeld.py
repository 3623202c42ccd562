"""Reads what babeld's local interface answers to `dump`."""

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

SIGNATURE = re.compile(r"^[ \t]*(my-id [\da-f:]{23}|add interface \S+ up )", re.I | re.M)


def read(text: str) -> RouterDump:
    dump = RouterDump()
    is_whole = False
    for number, line in enumerate(text.splitlines(), 1):
        words = line.split()
        verb = words[0].lower() if words else ""
        try:
            if verb == "my-id":
                if dump.router_id:
                    raise InputError("it holds several dumps; give each router a file of its own")
                dump.router_id = as_router_id(words[1])
            elif verb in ("change", "flush"):
                raise InputError("it is the output of babeld's `monitor`; use `dump`")
            elif verb == "add":
                _read_entry(dump, words)
        except InputError:
            raise
        except (LookupError, ValueError):
            raise bad_line(number, line) from None
        is_whole = (is_whole and verb != "add") or (verb == "ok" and bool(dump.addresses))
    if not is_whole:
        raise InputError("babeld's dump lists no interface that is up, or lacks its last line `ok`")
    return dump


def _read_entry(dump: RouterDump, words: list[str]) -> None:
    kind = words[1].lower()
    name = words[2]
    fields = dict(zip(map(str.lower, words[3::2]), words[4::2], strict=False))
    if kind == "interface" and "ipv6" in fields:
        dump.addresses[name] = as_address(fields["ipv6"])
    elif kind == "neighbour":
        dump.costs[Heard(fields["if"], as_address(fields["address"]))] = int(fields["cost"])
    elif kind == "route" and int(fields["metric"]) < UNREACHABLE:
        dump.origins.add(origin := as_router_id(fields["id"]))
        if fields["refmetric"] == "0":
            dump.neighbour_ids[Heard(fields["if"], as_address(fields["via"]))] = origin

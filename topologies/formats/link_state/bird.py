"""BIRD's `show ospf state`, for OSPF versions 2 and 3, and the JSON that NYC Mesh makes of it."""

import re
from typing import Any

from topologies.draft import Draft, node_id
from topologies.dumps.router import bad_line
from topologies.errors import InputError
from topologies.formats.link_state.area import AdvertisingRouter, Area, cut_short
from topologies.formats.link_state.database import DEFAULT_ROUTES, Database
from topologies.limits import check_rows, check_size
from topologies.routing_marks import DefaultRoute, area_id
from topologies.terminal import is_prompt, without_colours

SIGNATURE = re.compile(r"^[ \t]*area [\d.]+[ \t]*\n[ \t]*router [\d.]+[ \t]*$", re.I | re.M)

_ROUTES = ("stubnet", "external", "nssa-ext", "xnetwork", "xrouter", "vlink")
_BETWEEN_AREAS = re.compile(r"bird .* ready\.|\S+:")  # a greeting, or the name of a protocol
_UNKNOWN_NETWORK = re.compile(r"\[[\d.]+\]")  # BIRD itself has no entry for one so named.
_ENTRY_GOES_ON = ("distance", "unreachable", "dr")


def read(text: str) -> Draft:
    check_rows(text.count("\n"))
    numbered = enumerate(without_colours(text).lower().split("\n"), 1)
    rows = [(n, line.split()) for n, line in numbered if line.strip() and not is_prompt(line)]
    reader = _Reader()
    for (number, words), (_, following) in zip(rows, [*rows[1:], (0, [""])], strict=False):
        try:
            reader.read_row(words, begins_entry=following[0] in _ENTRY_GOES_ON)
        except InputError:
            raise
        except (LookupError, ValueError):
            if number in [last for last, _ in rows[-2:]]:
                raise cut_short(f"line {number} is incomplete") from None
            raise bad_line(number, " ".join(words)) from None
    # The routes of an entry follow its links, so a whole file that has any ends with one.
    kinds = [words[0] for _, words in rows]
    ends_oddly = not text.endswith("\n") or "stubnet" in kinds
    return reader.finish(ends_oddly and kinds[-1:] in (["router"], ["network"]))


def read_json(document: dict[str, Any]) -> Draft:
    database = Database()
    try:
        for name, stated in document["areas"].items():
            area = database.areas[area_id(name)]
            for network, entry in stated.get("networks", {}).items():
                area.networks[network] = set(map(node_id, entry["routers"]))
            for key, entry in stated["routers"].items():
                area.routers[router := node_id(key)] = AdvertisingRouter()
                for kind, items in entry["links"].items():
                    for item in items:
                        unit = "metric" if "metric" in item else "metric2"
                        words = [kind, node_id(item["id"]), unit, str(item[unit])]
                        _add(database, area, router, words)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"JSON, but no whole OSPF database: {error!r:.100}") from None
    return database.draft()


def _add(database: Database, area: Area, router: str, words: list[str]) -> None:
    kind, target, unit = words[:3]
    cost = int(words[3])
    if kind == "router":
        area.routers[router].neighbours[target].append(cost)
    elif kind == "network":
        area.routers[router].networks[target] = cost
    elif kind not in _ROUTES:
        raise ValueError(kind)
    elif target in DEFAULT_ROUTES:
        route = DefaultRoute(2 if unit == "metric2" else 1, cost)
        database.add_default(router, route, is_summary=kind == "xnetwork")
    elif kind == "stubnet":
        area.routers[router].prefixes[target] = cost
    elif kind == "vlink":
        database.virtual_links.add(frozenset((router, target)))
    database.has_summaries |= kind in ("xnetwork", "xrouter")
    # Only version 3 names a network as [ROUTER-NUMBER].
    database.is_for_ipv6 |= ":" in target or (target.startswith("[") and "-" in target)


class _Reader:
    """Reads row by row, and not by the indentation, which pasting often loses."""

    def __init__(self) -> None:
        self._database = Database()
        self._area: Area | None = None
        self._kind = self._name = ""  # of the entry that is being read
        self._is_of_other_areas = False
        self._unreachable: list[tuple[Area, str]] = []

    def read_row(self, words: list[str], begins_entry: bool) -> None:
        first = words[0]
        line = " ".join(words)
        if first == "area" and len(words) == 2:
            self._area = self._database.areas[area_id(words[1])]
            self._kind = ""
            self._is_of_other_areas = False
        elif self._area is None or _BETWEEN_AREAS.fullmatch(line):
            pass
        elif line == "other asbrs":  # They announce external routes, and have no links here.
            self._is_of_other_areas = self._database.has_summaries = True
        elif self._is_of_other_areas:
            pass
        elif begins_entry and first in ("router", "network") and len(words) == 2:
            self._begin(self._area, *words)
        else:
            self._read_item(self._area, words)

    def _begin(self, area: Area, kind: str, name: str) -> None:
        self._kind = kind
        self._name = name
        if kind == "router":
            area.routers[name] = AdvertisingRouter()
            check_size(nodes=len(area.routers))
        else:
            area.networks[name] = set()

    def _read_item(self, area: Area, words: list[str]) -> None:
        if words == ["unreachable"]:
            self._unreachable += [(area, self._name)] if self._kind == "router" else []
        elif self._kind == "router" and words[0] == "distance" and len(words) == 2:
            area.routers[self._name].distance = int(words[1])
        elif words[0] in ("distance", "dr", "address") and len(words) == 2:
            pass
        elif self._kind == "network" and words[0] == "router" and len(words) == 2:
            area.networks[self._name].add(words[1])
        elif self._kind == "router" and words[2] in ("metric", "metric2") and words[3].isdecimal():
            _add(self._database, area, self._name, words)
        else:
            raise ValueError(words)

    def finish(self, ends_in_links: bool) -> Draft:
        for area, name in self._unreachable:
            area.routers[name] = AdvertisingRouter()
        if self._area and (self._area, self._name) not in self._unreachable:
            self._check_the_end(self._area, ends_in_links)
        return self._database.draft()

    def _check_the_end(self, area: Area, ends_in_links: bool) -> None:
        """Nothing marks the end. But the networks come last, and links are listed back."""
        for name, router in area.routers.items():
            absent = router.networks.keys() - area.networks.keys()
            if unknown := [each for each in absent if not _UNKNOWN_NETWORK.fullmatch(each)]:
                raise cut_short(f"it lists the network {min(unknown)} without an entry")
            if self._kind == "network":
                is_lacking = self._name in router.networks and name not in area.networks[self._name]
            else:
                listed = area.routers.get(self._name, AdvertisingRouter()).neighbours
                is_lacking = self._name in router.neighbours and name not in listed
                is_lacking &= ends_in_links or not listed
            if is_lacking:
                raise cut_short(f"its last entry, {self._name}, does not list {name}")
        if not self._kind:
            raise cut_short("its last area is empty")

"""A planned change of a map: routers and links that are taken out, and costs that are set."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from analysis.network.demand import Demand
from topologies import InputError, Link, Topology
from topologies.links import Strand
from topologies.model import names_a_router
from topologies.routing_marks import LEVEL_2_COSTS


class _NamedLink(NamedTuple):
    ends: tuple[str, str]  # They are ids, in the order in which they were named.
    is_one_way: bool
    place: int | None  # It is one of the parallel links, counted from the cheapest; or else all.


@dataclass(frozen=True)
class Change:
    routers: frozenset[str]
    links: tuple[_NamedLink, ...]
    costs: tuple[tuple[_NamedLink, float], ...]
    words: str

    @classmethod
    def read(cls, topology: Topology, without: Iterable[str], costs: Iterable[str]) -> "Change":
        routers = []
        links = []
        words = []
        for name in _listed(without, topology):
            if names_a_router(name, topology) or not re.search("[~>]", name):
                routers.append(topology.nodes[topology.find(name)])
                words.append(f"without router {topology.label(routers[-1])}")
            elif (link := _link(name, topology)).is_one_way:
                raise InputError(f"--without takes a whole link; write {name.replace('>', '~')}")
            else:
                links.append(link)
                words.append(f"without {_describe(link, topology)}")
        priced = [_cost(text, topology) for text in _listed(costs, topology)]
        words += [f"with {_describe(link, topology)} at {cost:g}" for link, cost in priced]
        return cls(frozenset(routers), tuple(links), tuple(priced), " and ".join(words))

    def applied_to(self, topology: Topology) -> Topology:
        """Return the map as it would be. A router that is taken out stays, without links."""
        links = tuple(filter(None, (self._changed(link, topology) for link in topology.links)))
        if not links:
            raise InputError(f"{topology.name} has no link left {self.words}")
        # One direction's cost can differ only on a map in which each link states both.
        if any(link.is_one_way for link, _ in self.costs):
            links = tuple(link.changed(strands=[*map(_with_both, link.strands)]) for link in links)
        return replace(topology, links=links)

    def remaining(self, demand: Demand, topology: Topology) -> Demand:
        """Leave out the traffic that starts or ends at a router that is taken out."""
        gone = [topology.index[node] for node in self.routers if node in topology.index]
        sent = demand.sent.copy()
        sent[gone] = 0.0
        sent[:, gone] = 0.0
        if not sent.any():
            raise InputError(f"all the traffic starts or ends there, so none is left {self.words}")
        return replace(demand, sent=sent)

    def _changed(self, link: Link, topology: Topology) -> Link | None:
        ends = topology.nodes[link.a], topology.nodes[link.b]
        strands = dict(enumerate(sorted(link.strands, key=lambda each: each.mean_cost)))
        before = list(strands.values())
        for named, cost in self.costs:
            for place in _places(named, ends, strands):
                strands[place] = _priced(strands[place], cost, named, ends)
        for named in self.links:
            for place in _places(named, ends, strands):
                del strands[place]
        if self.routers.intersection(ends) or not strands:
            return None
        after = list(strands.values())
        return link if after == before else link.with_strands(after)


def _places(named: _NamedLink, ends: tuple[str, str], strands: dict[int, Strand]) -> list[int]:
    return [place for place in strands if {*named.ends} == {*ends} and named.place in (place, None)]


def _priced(strand: Strand, cost: float, named: _NamedLink, ends: tuple[str, str]) -> Strand:
    stated = {k: v for k, v in (strand.attributes or {}).items() if k not in LEVEL_2_COSTS}
    strand = strand._replace(attributes=stated)
    if not named.is_one_way:
        return strand.at_cost(cost)
    both = _with_both(strand)
    return both._replace(cost=cost) if named.ends == ends else both._replace(cost_back=cost)


def _with_both(strand: Strand) -> Strand:
    return strand._replace(cost_back=strand.costs[1])


def _listed(texts: Iterable[str], topology: Topology) -> list[str]:
    parts = ([text] if names_a_router(text, topology) else text.split(",") for text in texts)
    return [name.strip() for names in parts for name in names]


def _link(text: str, topology: Topology) -> _NamedLink:
    if not (match := re.fullmatch(r"(.+?)([~>])(.+?)(?:#(\d{1,6}))?", text)):
        raise InputError(f"{text!r} is no link; write its two routers as A~B")
    a, b = (topology.find(name.strip()) for name in (match[1], match[3]))
    count = (
        len(topology.links[topology.adjacency[a][b]].strands) if b in topology.adjacency[a] else 0
    )
    if not 1 <= int(match[4] or 1) <= count:
        raise InputError(f"{topology.name} has no link {text!r}")
    ends = topology.nodes[a], topology.nodes[b]
    return _NamedLink(ends, match[2] == ">", int(match[4]) - 1 if match[4] else None)


def _cost(text: str, topology: Topology) -> tuple[_NamedLink, float]:
    name, _, number = text.rpartition("=")
    try:
        cost = float(number)
    except ValueError:
        cost = math.nan
    if not name or not 1e-6 <= cost <= 2**32:
        raise InputError(f"--cost takes a link and a cost above 0, as A~B=100, and not {text!r}")
    return _link(name.strip(), topology), cost


def _describe(link: _NamedLink, topology: Topology) -> str:
    ends = (" to " if link.is_one_way else " – ").join(map(topology.label, link.ends))
    return f"link {ends}" + ("" if link.place is None else f" #{link.place + 1}")

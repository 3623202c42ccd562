"""What can fail on a map, and the names by which a user asks for it."""

import re
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.network.hops import Direction
from analysis.network.run_map import RunMap
from analysis.network.splits import connected_parts
from topologies import InputError
from topologies.link_marks import SEGMENT

_ONE_OF_SEVERAL = re.compile(r"(.*)#(\d{1,6})")
_ON_A_SEGMENT = re.compile(r"(port|segment):(.*)", re.IGNORECASE)


class Target(NamedTuple):
    """The routers and links that fail together."""

    routers: tuple[int, ...] = ()
    links: tuple[int, ...] = ()
    senders: tuple[int, ...] = ()  # For each link, the end whose packets a one-way fault loses.


class Targets:
    """Finds and names the routers, links, ports and segments of a run."""

    def __init__(self, run_map: RunMap) -> None:
        self._map = run_map
        self._topology = run_map.topology

    @cached_property
    def names(self) -> set[str]:
        """The ids and the labels of the routers."""
        return {*self._topology.nodes, *self._topology.labels.values()}

    @cached_property
    def link_failures(self) -> list[Target]:
        """All that can fail alone, beside the routers.

        That is each link. But a switch has no single links to lose, so on a segment it is each
        router's port, and the whole segment.
        """
        switched = {number for segment in self._segments for number in segment}
        failures = [Target((), (n,)) for n in self._map.first_links if n not in switched]
        for segment in self._segments:
            routers = np.unique(self._map.ends[list(segment)]).tolist()
            failures += [self._port(router, segment) for router in routers]
            failures.append(Target((), segment))
        return failures

    def find(self, word: str) -> Target:
        """Find a router, a link `A~B`, or several joined by `+`. A router's own name wins."""
        parts = [word] if word in self.names else [part.strip() for part in word.split("+")]
        found = [self._find_one(part) for part in parts]
        return Target(*(sum(members, ()) for members in zip(*found, strict=True)))

    def ends(self, first: str, second: str) -> tuple[int, int]:
        """Find the two routers of a link, be it there or not."""
        chosen = self._lane_in(second)
        names = first, chosen[1] if chosen else second
        a, b = (self._topology.find(name.strip()) for name in names)
        return a, b

    def directions(self, first: str, second: str, *, ever: bool = False) -> list[Direction]:
        """Find the ways from one router to another: all parallel ones, or with `B#2` only that.

        With `ever`, it also finds a link that only appears later.
        """
        topology = self._topology.ever if ever else self._topology
        chosen = self._lane_in(second)
        a, b = self.ends(first, second)
        if b not in topology.adjacency[a]:
            raise InputError(f"{topology.name} has no link between {first!r} and {second!r}")
        ways = [self._map.links[number].direction_from(a) for number in self._map.between(a, b)]
        if chosen and not 1 <= int(chosen[2]) <= len(ways):
            raise InputError(
                f"{first}~{second}: the links between these routers are numbered from 1 to "
                f"{len(ways)}"
            )
        return [ways[int(chosen[2]) - 1]] if chosen else ways

    def name(self, target: Target, *, one_way: bool = False) -> str:
        """Write a target as `find` reads it. One that fails one way has `>` in place of `~`."""
        names = [self._topology.nodes[router] for router in target.routers]
        joint = ">" if one_way else "~"
        if whole := self._name_on_segment(target, joint):
            return "+".join([*names, whole])
        senders = target.senders if one_way else [self._map.links[k].a for k in target.links]
        lanes: dict[tuple[int, int], list[int]] = defaultdict(list)
        for number, sender in zip(target.links, senders, strict=True):
            a, b, lane, _, _ = self._map.links[number]
            lanes[(a, b) if sender == a else (b, a)].append(lane)
        for (a, b), chosen in lanes.items():
            pair = self._pair(a, b, joint)
            is_all = len(set(chosen)) == len(self._map.between(a, b))
            names += [pair] if is_all else [f"{pair}#{lane + 1}" for lane in chosen]
        return "+".join(names)

    @cached_property
    def _segments(self) -> list[tuple[int, ...]]:
        """The links of each switched segment with more than two routers."""
        links = self._map.links
        by_name: dict[str | int, list[int]] = defaultdict(list)
        switched = [n for n in self._map.first_links if links[n].medium.startswith(SEGMENT)]
        if not switched:
            return []
        # Links that are on a segment without a name are on the same one if they touch.
        is_unnamed = np.array([link.medium == SEGMENT for link in links])
        touching = connected_parts(self._map.ends, is_unnamed, np.ones(self._map.size, bool))
        for number in switched:
            link = links[number]
            by_name[int(touching[link.a]) if is_unnamed[number] else link.medium].append(number)
        return [tuple(numbers) for numbers in by_name.values() if len(numbers) > 1]

    @cached_property
    def _segment_of(self) -> dict[int, tuple[int, ...]]:
        return {number: segment for segment in self._segments for number in segment}

    def _lane_in(self, name: str) -> re.Match[str] | None:
        return None if name.strip() in self.names else _ONE_OF_SEVERAL.fullmatch(name.strip())

    def _port(self, router: int, segment: tuple[int, ...]) -> Target:
        links = tuple(number for number in segment if router in self._map.links[number][:2])
        return Target((), links, (router,) * len(links))

    def _find_one(self, word: str) -> Target:
        if word in self.names or "~" not in word:
            return Target((self._topology.find(word),))
        first, second = word.split("~", 1)
        whole = None if first.strip() in self.names else _ON_A_SEGMENT.fullmatch(first)
        ways = self.directions(whole[2] if whole else first, second)
        router = ways[0][0]
        links = tuple(self._map.exits[router][hop] for _, hop in ways)
        if whole:
            segment = next((self._segment_of[k] for k in links if k in self._segment_of), None)
            if not segment:
                raise InputError(
                    f"{word}: these routers share no switched segment with others; see links.medium"
                )
            if whole[1].lower() == "port":
                return self._port(router, segment)
            return Target((), segment, tuple(self._map.links[k].a for k in segment))
        return Target((), links, (router,) * len(links))

    def _name_on_segment(self, target: Target, joint: str) -> str | None:
        segment = self._segment_of.get(target.links[0]) if len(target.links) > 1 else None
        if not segment:
            return None
        a, b, *_ = self._map.links[target.links[0]]
        if target.links == segment:
            return f"segment:{self._pair(a, b, '~')}"
        for router, other in ((a, b), (b, a)):
            if target.links == self._port(router, segment).links:
                return f"port:{self._pair(router, other, joint)}"
        return None

    def _pair(self, a: int, b: int, joint: str) -> str:
        return f"{self._topology.nodes[a]}{joint}{self._topology.nodes[b]}"

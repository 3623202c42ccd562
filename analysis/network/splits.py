"""What failures split: which routers stay connected, and which links and routers have no detour."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Flags, Indices
from analysis.compiled import compiled
from topologies import Topology

FAILED = -1  # A router that is down belongs to no part.


@compiled
def connected_parts(ends: Indices, link_works: Flags, router_works: Flags) -> Indices:
    """Give each router the number of the first router of its connected part, or FAILED."""
    root = np.arange(len(router_works), dtype=np.int32)
    for link in range(len(ends)):
        a = ends[link, 0]
        b = ends[link, 1]
        if not (link_works[link] and router_works[a] and router_works[b]):
            continue
        # This is Rem's union-find, which shortens both chains as it climbs.
        while root[a] != root[b]:
            if root[a] < root[b]:
                a, b = b, a
            above = root[a]
            root[a] = root[b]
            a = above
    for router in range(len(root)):
        root[router] = root[root[router]] if router_works[router] else FAILED
    return root


class Split:
    """The parts into which a network has fallen, as `connected_parts` numbers them."""

    def __init__(self, parts: Indices) -> None:
        self.parts = parts
        self._works = parts != FAILED
        self._sizes = np.bincount(parts[self._works], minlength=len(parts))

    @property
    def connected_pairs(self) -> int:
        """The ordered pairs of routers that can still reach each other."""
        return int(self._sizes @ (self._sizes - 1))

    @property
    def parted_pairs(self) -> int:
        """The ordered pairs of working routers that cannot."""
        return int(self._sizes.sum() ** 2 - self._sizes @ self._sizes)

    def largest(self, preferring: Sequence[int] = ()) -> int:
        """Return the first router of the largest part. Parts with one of these routers go first."""
        is_preferred = np.isin(np.arange(len(self.parts)), self.parts[list(preferring)])
        return int(np.argmax(self._sizes + len(self.parts) * is_preferred))

    def reaching(self, routers: Sequence[int]) -> Flags:
        """Mark the routers that can reach one of these."""
        reaching: Flags = self._works & np.isin(self.parts, self.parts[list(routers)])
        return reaching

    def cut_off_from(self, routers: Sequence[int]) -> list[int]:
        """List the routers that work, but can reach none of these."""
        cut_off: list[int] = np.flatnonzero(self._works & ~self.reaching(routers)).tolist()
        return cut_off


class WeakSpots(NamedTuple):
    """The routers and the links that split a map by failing alone.

    Each has the number of routers that it cuts off from the largest part that is left. A link goes
    by its two ends. It is none of them if a parallel one can stand in.
    """

    routers: dict[int, int]
    links: dict[tuple[int, int], int]


def weak_spots(
    topology: Topology, gateways: Sequence[int] = (), doubled: Iterable[int] | None = None
) -> WeakSpots:
    """Find them in one search.

    With `gateways`, the way over the Internet counts as a detour. `doubled` lists the links that
    have a parallel one, if those are others than the map's own.
    """
    size = len(topology.nodes)
    ends = [link[:2] for link in topology.links]
    spare = [ends[number] for number in (topology.doubled if doubled is None else doubled)]
    uplinks = [(size, gateway) for gateway in gateways]
    search = _DepthFirstSearch(size + bool(gateways), [*ends, *spare, *uplinks])
    routers = {}
    for router, pieces in enumerate(search.pieces[:size]):
        others = search.component_size(router) - 1
        if cut_off := others - max([others - sum(pieces), *pieces]):
            routers[router] = cut_off
    links = {ends[k]: count for k, count in sorted(search.bridges.items()) if k < len(ends)}
    return WeakSpots(routers, links)


class _DepthFirstSearch:
    """Tarjan's search. What a router or a link cuts off is made of whole subtrees of its tree."""

    def __init__(self, size: int, ends: Iterable[tuple[int, int]]) -> None:
        self._ways: list[list[tuple[int, int]]] = [[] for _ in range(size)]
        for link, (a, b) in enumerate(ends):
            self._ways[a].append((b, link))
            self._ways[b].append((a, link))
        self._root: dict[int, int] = {}
        self._subtree = [1] * size
        # By router, the sizes of the subtrees that have no way round it.
        self.pieces: list[list[int]] = [[] for _ in range(size)]
        # By link that has no way round it, the size of its smaller side.
        self.bridges: dict[int, int] = {}
        for root in range(size):
            if root not in self._root:
                self._search_from(root)

    def component_size(self, router: int) -> int:
        return self._subtree[self._root[router]]

    def _search_from(self, root: int) -> None:
        entered = {root: 0}
        highest = {root: 0}  # The earliest router that a subtree reaches without its link upwards.
        behind_bridge = {}
        path = [(root, -1, iter(self._ways[root]))]
        while path:
            router, entry, untried = path[-1]
            for other, link in untried:
                if other not in entered:
                    highest[other] = entered[other] = len(entered)
                    path.append((other, link, iter(self._ways[other])))
                    break
                if link != entry:
                    highest[router] = min(highest[router], entered[other])
            else:
                path.pop()
                self._root[router] = root
                if path:
                    parent = path[-1][0]
                    self._subtree[parent] += self._subtree[router]
                    highest[parent] = min(highest[parent], highest[router])
                    if highest[router] >= entered[parent]:
                        self.pieces[parent].append(self._subtree[router])
                    if highest[router] > entered[parent]:
                        behind_bridge[entry] = self._subtree[router]
        for link, count in behind_bridge.items():
            self.bridges[link] = min(count, len(entered) - count)

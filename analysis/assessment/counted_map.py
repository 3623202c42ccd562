"""The part of a map that an assessment counts on."""

from collections.abc import Collection
from dataclasses import replace

import networkx as nx

from topologies import Topology
from topologies.links import Strand
from topologies.model import part_of

# A link that delivers a smaller share of its round trips could not carry what a failure moves.
_LEAST_DELIVERY = 0.1


def counted_routers(whole_map: Topology, gateways: Collection[int]) -> Topology:
    """Keep each connected part that has a gateway for the traffic, or else the largest."""
    served = [part for part in whole_map.components() if part[1:] and {*gateways} & {*part}]
    if not served:
        return whole_map.largest_component()
    kept = sorted(router for part in served for router in part)
    if not (left_out := len(whole_map.nodes) - len(kept)):
        return whole_map
    return part_of(whole_map, kept, f"left out {left_out} router(s) that reach no gateway")


def without_poor_links(topology: Topology) -> Topology:
    """Leave out the links that hardly deliver, except the best of those that are the only way."""
    listed = [(link, strand) for link in topology.links for strand in link.strands]
    if all(_delivery(strand) >= _LEAST_DELIVERY for _, strand in listed):
        return topology
    joined = nx.utils.UnionFind()
    kept: dict[tuple[int, int], list[Strand]] = {}
    for link, strand in sorted(listed, key=lambda each: -min(_delivery(each[1]), _LEAST_DELIVERY)):
        if _delivery(strand) >= _LEAST_DELIVERY or joined[link.a] != joined[link.b]:
            joined.union(link.a, link.b)
            kept.setdefault(link[:2], []).append(strand)
    if not (dropped := len(listed) - sum(map(len, kept.values()))):
        return topology
    links = tuple(link.with_strands(kept[link[:2]]) for link in topology.links if link[:2] in kept)
    note = f"took {dropped} link(s) that deliver under {_LEAST_DELIVERY:.0%} for no way round"
    return replace(topology, links=links, notes=(*topology.notes, note))


def _delivery(strand: Strand) -> float:
    there, back = (1.0 if share is None else share for share in strand.qualities)
    return there * back

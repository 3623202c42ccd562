"""Which links are wires, which are radios, and which share a switched segment."""

import itertools
import statistics
from dataclasses import replace

import networkx as nx

from analysis.record.conditions import named_directions
from testbed.scenario.links.settings import LinkSettings
from topologies import InputError, Link, Topology
from topologies.draft import MAX_SEGMENT
from topologies.link_marks import SEGMENT, WIRE


def assign_media(topology: Topology, settings: LinkSettings) -> tuple[Topology, list[str]]:
    """Return the map with its segments complete, and the medium of each link that ever exists."""
    if settings.medium == "map" and not topology.media:
        raise InputError(f"links.medium: {topology.name} marks no link as a radio or a segment")
    nodes = topology.nodes
    media = {}
    for a, b, _ in topology.ever.links:
        marked = topology.media.get((nodes[a], nodes[b]), WIRE)
        media[frozenset((a, b))] = marked if settings.medium == "map" else settings.medium
    for number, named in enumerate(settings.named):
        if medium := named.medium:
            medium_name = f"{SEGMENT}:named {number}" if medium == SEGMENT else medium
            directions = named_directions(topology, named.links)
            media |= dict.fromkeys(map(frozenset, directions), medium_name)
    for name, members in _segments(media):
        topology = _complete(topology, media, name, members)
    return topology, [media[frozenset(link[:2])] for link in topology.ever.links]


def _segments(media: dict[frozenset[int], str]) -> list[tuple[str, set[int]]]:
    """List each segment's name and routers. Unnamed links that touch are one segment."""
    graphs: dict[str, nx.Graph] = {}
    for ends, medium in media.items():
        if medium.startswith(SEGMENT):
            graphs.setdefault(medium, nx.Graph()).add_edge(*ends)
    unnamed = nx.connected_components(graphs.pop(SEGMENT, nx.Graph()))
    return [(SEGMENT, members) for members in unnamed] + [(n, set(g)) for n, g in graphs.items()]


def _complete(
    topology: Topology, media: dict[frozenset[int], str], name: str, members: set[int]
) -> Topology:
    """Join all routers of a segment, as its switch does, at one cost, since a port has but one."""
    if len(members) > MAX_SEGMENT:
        raise InputError(f"links.medium: a segment has more than {MAX_SEGMENT} routers")

    def is_on_it(link: Link) -> bool:
        return link.a in members and media[frozenset(link[:2])] == name

    cost = statistics.median(link.cost for link in topology.ever.links if is_on_it(link))
    pairs = itertools.combinations(sorted(members), 2)
    missing = tuple(Link(a, b, cost) for a, b in pairs if frozenset((a, b)) not in media)
    media |= {frozenset(link[:2]): name for link in missing}
    links, later_links = (
        tuple(link._replace(cost=cost) if is_on_it(link) else link for link in each)
        for each in (topology.links + missing, topology.later_links)
    )
    ids = [(topology.nodes[link.a], topology.nodes[link.b]) for link in links if is_on_it(link)]
    stated = topology.costs_by_direction
    levelled = {
        p: (cost,) * len(stated[p]) for a, b in ids for p in ((a, b), (b, a)) if p in stated
    }
    joined = replace(
        topology, links=links, later_links=later_links, costs_by_direction=stated | levelled
    )
    note = f"joined all {len(members)} routers of a segment at the cost {cost:g}"
    return topology if joined == topology else replace(joined, notes=(*topology.notes, note))

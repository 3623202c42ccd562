"""Lays a map's links: which are wires, which are radios, and which share a switched segment."""

import itertools
import statistics
from dataclasses import replace

import networkx as nx

from analysis.network.hops import neighbour_of
from analysis.network.link_plan import named_directions
from analysis.network.link_settings import LinkSettings
from analysis.network.run_map import RunMap
from analysis.network.targets import Targets
from topologies import InputError, Link, Topology
from topologies.draft import MAX_SEGMENT
from topologies.link_marks import SEGMENT, WIRE
from topologies.strands import MERGED_PARALLEL

MAX_PARALLEL = 32  # So many links may join two routers in a run.

# By the two ends of a link, the medium of each of its strands.
_Media = dict[frozenset[int], list[str]]


def lay_links(topology: Topology, settings: LinkSettings) -> RunMap:
    """Give each link that ever exists its medium, and make the segments complete."""
    if settings.parallel == "merged":
        topology = topology.without_parallel_links()
    media = _chosen_media(topology, settings)
    topology = _one_link_a_shared_medium(topology, media)
    for name, members in _segments(media):
        topology = _complete(topology, media, name, members)
    listed = [media[frozenset(link[:2])] for link in topology.ever.links]
    if (most := max(map(len, listed), default=0)) > MAX_PARALLEL:
        raise InputError(
            f"{topology.name} has {most:,} parallel links between two routers, and a run takes "
            f"{MAX_PARALLEL} at most; use --parallel merged"
        )
    if further := [medium for lanes in listed for medium in lanes[1:]]:
        notes = [note for note in topology.notes if not note.endswith(MERGED_PARALLEL)]
        topology = replace(topology, notes=(*notes, f"kept {len(further)} parallel link(s) apart"))
    return RunMap(topology, [*(lanes[0] for lanes in listed), *further])


def _chosen_media(topology: Topology, settings: LinkSettings) -> _Media:
    links = topology.ever.links
    media = {frozenset(link[:2]): [strand.medium for strand in link.strands] for link in links}
    if settings.medium != "map":
        media = {ends: [settings.medium] * len(marked) for ends, marked in media.items()}
    elif all(medium == WIRE for marked in media.values() for medium in marked):
        raise InputError(f"links.medium: {topology.name} marks no link as a radio or a segment")
    as_mapped = RunMap(topology)
    for number, named in enumerate(settings.named):
        if named.medium:
            medium = f"{SEGMENT}:named {number}" if named.medium == SEGMENT else named.medium
            for router, hop in named_directions(Targets(as_mapped), named.links):
                lane = as_mapped.link_at((router, hop)).lane
                media[frozenset((router, neighbour_of(hop)))][lane] = medium
    return media


def _one_link_a_shared_medium(topology: Topology, media: _Media) -> Topology:
    """Keep the cheapest of the parallel links on one medium, as a router has one port for it."""

    def reduced(link: Link) -> Link:
        lanes = media[frozenset(link[:2])]
        by_cost = sorted(range(len(lanes)), key=lambda lane: link.strands[lane].mean_cost)
        cheapest = {lanes[lane]: lane for lane in reversed(by_cost)}
        kept = [lane for lane, each in enumerate(lanes) if each == WIRE or cheapest[each] == lane]
        if len(kept) == len(lanes):
            return link
        lanes[:] = [lanes[lane] for lane in kept]
        return link.with_strands([link.strands[lane] for lane in kept])

    if not topology.ever.doubled:
        return topology
    later_links = tuple(map(reduced, topology.later_links))
    return replace(topology, links=tuple(map(reduced, topology.links)), later_links=later_links)


def _segments(media: _Media) -> list[tuple[str, set[int]]]:
    """List each segment's name and routers. Unnamed links that touch are one segment."""
    graphs: dict[str, nx.Graph] = {}
    for ends, lanes in media.items():
        for medium in lanes:
            if medium.startswith(SEGMENT):
                graphs.setdefault(medium, nx.Graph()).add_edge(*ends)
    unnamed = nx.connected_components(graphs.pop(SEGMENT, nx.Graph()))
    return [(SEGMENT, members) for members in unnamed] + [(n, set(g)) for n, g in graphs.items()]


def _complete(topology: Topology, media: _Media, name: str, members: set[int]) -> Topology:
    """Join all routers of a segment, as its switch does, at one cost, since a port has but one."""
    if len(members) > MAX_SEGMENT:
        raise InputError(f"links.medium: a segment has more than {MAX_SEGMENT} routers")

    def lane_on_it(link: Link) -> int | None:
        lanes = media[frozenset(link[:2])]
        return lanes.index(name) if link.a in members and name in lanes else None

    on_it = ((link, lane_on_it(link)) for link in topology.ever.links)
    cost = statistics.median(k.strands[lane].mean_cost for k, lane in on_it if lane is not None)

    def levelled(link: Link) -> Link:
        if (lane := lane_on_it(link)) is None:
            return link
        strands = list(link.strands)
        strands[lane] = strands[lane].at_cost(cost)
        return link.with_strands(strands)

    pairs = itertools.combinations(sorted(members), 2)
    missing = tuple(Link(a, b, cost) for a, b in pairs if frozenset((a, b)) not in media)
    media |= {frozenset(link[:2]): [name] for link in missing}
    links = tuple(map(levelled, topology.links + missing))
    joined = replace(topology, links=links, later_links=tuple(map(levelled, topology.later_links)))
    note = f"joined all {len(members)} routers of a segment at the cost {cost:g}"
    return joined if joined == topology else replace(joined, notes=(*topology.notes, note))

"""A router's own record, from what its neighbours send through it."""

import math
from typing import NamedTuple

from agents.babel.link.interface import Interface
from agents.centrality.census import Census
from agents.centrality.exchange.peers import Peers
from agents.centrality.load import Flow, differs_much
from agents.centrality.record import MAX_LISTED_LINKS, Record, bounded, urgency


class Survey(NamedTuple):
    record: Record
    links: dict[Interface, float]  # those that this router may tune, with their urgency

    def differs_much(self, other: "Survey") -> bool:
        old, new = other.record, self.record
        return (
            (old.degree, old.border) != (new.degree, new.border)
            or differs_much(old.load, new.load)
            or differs_much(sum(old.urgencies), sum(new.urgencies))
        )


def survey(flow: Flow, census: Census, peers: Peers, weight: float) -> Survey:
    groups = {peer.neighbour: group for peer, group in census.bypass_groups().items()}
    # A way round us through routers without the extension would go unseen.
    border = peers.at_border()
    whole = not border and not any(record.border for record in census.others())
    loads: list[float] = []
    detour_loads: dict[Interface, list[float]] = {}
    for peer in peers.live:
        transit, interface = flow.transit(peer), peer.channel.interface
        loads += transit.values()
        speaking = all(n in groups for n in peers.neighbours.on(interface).values() if n.up)
        if speaking and interface.config.hello is None:
            group = groups[peer.neighbour]
            detour_loads.setdefault(interface, []).extend(
                load
                for router_id, load in transit.items()
                if not whole or any(groups.get(n) == group for n in flow.next_hops(router_id))
            )
    totals = {interface: math.fsum(each) for interface, each in detour_loads.items()}
    ranked = sorted(totals, key=totals.__getitem__, reverse=True)
    links = {
        interface: urgency(totals[interface]) if rank < MAX_LISTED_LINKS else 0.0
        for rank, interface in enumerate(ranked)
    }
    listed = tuple(value for value in links.values() if value)
    return Survey(Record(bounded(math.fsum(loads)), weight, len(links), listed, border), links)

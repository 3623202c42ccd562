"""A router's own record, from what its neighbours send through it."""

import math
from typing import NamedTuple

from agents.babel.link.interface import Interface
from agents.centrality.census import Census
from agents.centrality.exchange.channel import Peer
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
            or differs_much(old.ends or 0.0, new.ends or 0.0)
            or differs_much(old.urgency, new.urgency)
        )


def survey(flow: Flow, census: Census, peers: Peers) -> Survey:
    transit, border = {peer: flow.transit(peer) for peer in peers.live}, peers.at_border()
    totals = _detour_loads(flow, census, peers, transit, border)
    ranked = sorted(totals, key=totals.__getitem__, reverse=True)
    links = {
        interface: urgency(totals[interface]) if rank < MAX_LISTED_LINKS else 0.0
        for rank, interface in enumerate(ranked)
    }
    load = math.fsum(share for shares in transit.values() for share in shares.values())
    listed = tuple(value for value in links.values() if value)
    record = Record(bounded(load), flow.sender.weight, len(links), listed, border)
    if flow.sender.traffic is not None:
        ends = math.fsum(
            [*map(flow.sent_to, flow.routers.names()), *map(flow.delivered, peers.live)]
        )
        record = record._replace(ends=bounded(ends), gateway=flow.sender.gateway)
    return Survey(record, links)


def _detour_loads(
    flow: Flow, census: Census, peers: Peers, transit: dict[Peer, dict[bytes, float]], border: bool
) -> dict[Interface, float]:
    """Sum, for each interface that may be tuned, what arrives on it and could go round us."""
    groups = {peer.neighbour: group for peer, group in census.bypass_groups().items()}
    # A way round us through routers without the extension would go unseen.
    whole = not border and not any(record.border for record in census.others())
    gateways = {router_id for router_id, record in census.records.items() if record.gateway}
    if flow.sender.gateway and flow.sender.traffic is not None:
        gateways.add(flow.sender.router_id)

    def can_bypass(group: int, router_id: bytes) -> bool:
        goals = gateways if router_id in gateways else (router_id,)  # any gateway will do
        return not whole or any(groups.get(n) == group for g in goals for n in flow.next_hops(g))

    loads: dict[Interface, list[float]] = {}
    for peer, arriving in transit.items():
        interface = peer.channel.interface
        if flow.sender.router_id in gateways:
            arriving = arriving | {flow.sender.router_id: flow.delivered(peer)}
        speaking = all(n in groups for n in peers.neighbours.on(interface).values() if n.up)
        if speaking and interface.config.hello is None:
            group = groups[peer.neighbour]
            loads.setdefault(interface, []).extend(
                load for router_id, load in arriving.items() if can_bypass(group, router_id)
            )
    return {interface: math.fsum(each) for interface, each in loads.items()}

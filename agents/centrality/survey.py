"""A router's own record, from what its neighbours send through it."""

import math
from collections import Counter
from typing import NamedTuple

from agents.babel.link.interface import Interface
from agents.centrality.census import Census
from agents.centrality.exchange.channel import Peer
from agents.centrality.exchange.peers import Peers
from agents.centrality.load import LoadFlow, differs_much
from agents.centrality.meter import Meter, Rates
from agents.centrality.record import MAX_LISTED_LINKS, Record, bounded, urgency


class Survey(NamedTuple):
    record: Record
    links: dict[Interface, float]  # The interfaces that it may tune, with their urgencies.

    def differs_much(self, other: "Survey") -> bool:
        old = other.record
        new = self.record
        return (
            (old.degree, old.border) != (new.degree, new.border)
            or differs_much(old.load, new.load)
            or differs_much(old.ends or 0.0, new.ends or 0.0)
            or differs_much(old.urgency, new.urgency)
        )


def survey(flow: LoadFlow, census: Census, peers: Peers, meter: Meter | None) -> Survey:
    transit = {peer: flow.transit(peer) for peer in peers.live}
    delivered = {peer: flow.delivered(peer) for peer in peers.live}
    if meter:
        _scale_to_measured(transit, delivered, meter)
    border = peers.at_border()
    urgencies = _urgencies(flow, census, peers, transit, delivered, border)
    ranked = sorted(urgencies, key=urgencies.__getitem__, reverse=True)
    links = {
        interface: urgencies[interface] if rank < MAX_LISTED_LINKS else 0.0
        for rank, interface in enumerate(ranked)
    }
    load = math.fsum(share for shares in transit.values() for share in shares.values())
    listed = tuple(value for value in links.values() if value)
    record = Record(bounded(load), flow.sender.weight, len(links), listed, border)
    if flow.sender.traffic is not None:
        ends = math.fsum([*map(flow.sent_to, flow.routers.names()), *delivered.values()])
        record = record._replace(ends=bounded(ends), gateway=flow.sender.gateway)
    if meter:
        leaving = [meter.rates.get(each.interface, Rates()).sent for each in peers.live_channels]
        own = bounded(math.fsum(leaving) - load)
        ends = bounded(math.fsum([own, *delivered.values()]))
        record = record._replace(weight=own / max(flow.routers.size, 1), ends=ends)
    return Survey(record, links)


def _scale_to_measured(
    transit: dict[Peer, dict[bytes, float]], delivered: dict[Peer, float], meter: Meter
) -> None:
    """Make the shares on each interface add up to what really arrives there.

    A counter cannot tell where packets are going, so the shares still say how they divide.
    """
    expected: dict[Interface, list[float]] = {}
    for peer, shares in transit.items():
        expected.setdefault(peer.channel.interface, []).extend([delivered[peer], *shares.values()])
    totals = {interface: math.fsum(shares) for interface, shares in expected.items()}
    for peer, shares in transit.items():
        interface = peer.channel.interface
        factor = meter.rates.get(interface, Rates()).received / (totals[interface] or 1.0)
        transit[peer] = {router_id: factor * share for router_id, share in shares.items()}
        delivered[peer] *= factor


def _urgencies(
    flow: LoadFlow,
    census: Census,
    peers: Peers,
    transit: dict[Peer, dict[bytes, float]],
    delivered: dict[Peer, float],
    border: bool,
) -> dict[Interface, float]:
    """Weigh each interface that may be tuned by what arrives on it and could take another way."""
    groups = {peer.neighbour: group for peer, group in census.bypass_groups().items()}
    # A way round us through routers without the extension would go unseen.
    whole = not border and not any(record.border for record in census.others())
    gateways = {router_id for router_id, record in census.records.items() if record.gateway}
    own_id = flow.sender.router_id
    if flow.sender.gateway and flow.sender.traffic is not None:
        gateways.add(own_id)

    def can_bypass(group: int, router_id: bytes) -> bool:
        goals = gateways if router_id in gateways else (router_id,)  # Any gateway will do.
        return not whole or any(groups.get(n) == group for g in goals for n in flow.next_hops(g))

    members = Counter(groups.values())
    stakes: dict[Interface, list[tuple[float, float, bool]]] = {}
    for peer, arriving in transit.items():
        interface = peer.channel.interface
        group = groups[peer.neighbour]
        speaking = all(n in groups for n in peers.neighbours.on(interface).values() if n.up)
        if speaking and interface.config.hello is None:
            own = delivered[peer]
            loads = arriving | {own_id: own} if own_id in gateways else arriving
            round_us = math.fsum([load for to, load in loads.items() if can_bypass(group, to)])
            has_way_round = members[group] > 1 or not whole
            # Behind the only link to somewhere, there may still be another gateway.
            round_link = math.fsum([own, *arriving.values()]) if has_way_round else round_us
            stakes.setdefault(interface, []).append((round_link, round_us, has_way_round))
    return {
        interface: urgency(
            math.fsum([each[0] for each in listed]),
            math.fsum([each[1] for each in listed]),
            has_way_round=any(each[2] for each in listed),
        )
        for interface, listed in stakes.items()
    }

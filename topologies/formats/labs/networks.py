"""The wires and segments of a lab, at the costs that its daemons would give them."""

from topologies.draft import Draft, DraftPort

# IS-IS gives an interface this metric, and so does FRR's OSPF where it has no other to go by.
_DEFAULT_COST = 10

Network = tuple[str, list[DraftPort]]  # The name counts only for a segment.


def add_networks(draft: Draft, networks: list[Network]) -> None:
    """Add them. Where some interfaces have a cost, the others have the default."""
    costs = [port.cost for _, ports in networks if ports[1:] for port in ports]
    default = _DEFAULT_COST if any(costs) else None
    if default and None in costs:
        draft.notes.append(f"gave {costs.count(None)} interface(s) the default cost {default}")
    for name, ports in networks:
        priced = [port._replace(cost=port.cost or default) for port in ports]
        draft.add_network(priced, segment=name if len(ports) > 2 else None)

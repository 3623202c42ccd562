"""What a router can do beyond plain Babel. A policy lists those that it switches on."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Final


@dataclass(frozen=True)
class Mechanisms:
    # Ask a neighbour whose hello is overdue, and do not wait for more to go missing.
    probing: bool = False
    # Also ask when its traffic stops, or when traffic leaves and none comes back.
    traffic_watch: bool = False
    # Measure a link's loss with probes, and add that to its cost.
    loss_costs: bool = False
    # Add a little to the cost of a link whose queue overflows.
    queue_costs: bool = False
    # Find a path that loses large packets.
    mtu_checks: bool = False
    # Repeat a seqno request soon over a lossy link.
    repeated_requests: bool = False
    # Leave out full updates that would only repeat.
    spared_updates: bool = False
    # Let changes of load centrality wait for the next hello.
    frugal_centrality: bool = False


NAMES: Final = tuple(field.name for field in fields(Mechanisms))
_NEEDS: Final = {
    "traffic_watch": "probing",
    "loss_costs": "probing",
    "queue_costs": "traffic_watch",
    "mtu_checks": "probing",
}


def switched_on(names: Iterable[str]) -> Mechanisms:
    """Raise ValueError if a name is unknown, or lacks another that it needs."""
    chosen = dict.fromkeys(names, True)
    for name in chosen:
        if name not in NAMES:
            raise ValueError(f"there is no mechanism {name!r}; there are {', '.join(NAMES)}")
        if name in _NEEDS and _NEEDS[name] not in chosen:
            raise ValueError(f"the mechanism {name} needs {_NEEDS[name]}")
    return Mechanisms(**chosen)

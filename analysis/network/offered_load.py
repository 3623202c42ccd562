"""The traffic that the routes put on each direction of each link."""

import numpy as np

from analysis.arrays import Floats
from analysis.compiled import compiled
from analysis.network.forwarding import NO_ROUTE, Codes, Forwarding
from analysis.network.hops import LANE


def offered_load(forwarding: Forwarding, sent: Floats, passing: Floats) -> Floats:
    """Compute what is put on each direction of each link, by lane, router and neighbour.

    `sent` is by destination and source. Only the share `passing` of what is put on a direction
    goes on from its far end. Traffic that enters a loop is followed no further.
    """
    return _offer(forwarding.table, forwarding.sets(), sent, passing)


@compiled
def route_width(code: int, sets: Codes) -> int:
    """Count the next hops of a route, in compiled code."""
    return int(sets[-2 - code, 0]) if code < NO_ROUTE else int(code != NO_ROUTE)


@compiled
def route_member(code: int, place: int, sets: Codes) -> int:
    return int(sets[-2 - code, 1 + place]) if code < NO_ROUTE else code


@compiled
def _offer(table: Codes, sets: Codes, sent: Floats, passing: Floats) -> Floats:
    size = table.shape[1]
    offered = np.zeros(passing.shape)
    for destination in range(len(table)):
        column = table[destination]
        holding = sent[destination].copy()
        senders = np.zeros(size, np.int32)
        for router in range(size):
            for place in range(route_width(column[router], sets)):
                senders[route_member(column[router], place, sets) % LANE] += 1
        ready = [router for router in range(size) if senders[router] == 0]
        while ready:
            router = ready.pop()
            width = route_width(column[router], sets)
            for place in range(width):
                lane, neighbour = divmod(route_member(column[router], place, sets), LANE)
                share = holding[router] / width
                offered[lane, router, neighbour] += share
                holding[neighbour] += share * passing[lane, router, neighbour]
                senders[neighbour] -= 1
                if senders[neighbour] == 0:
                    ready.append(neighbour)
    return offered

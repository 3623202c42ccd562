"""Reads the kernel's route messages in compiled code, as a large map has a million routes."""

import numpy as np
from numpy.typing import NDArray

from agents.daemon.kernel import netlink
from analysis.compiled import compiled
from analysis.network import addressing
from analysis.network.destinations import DEFAULT
from analysis.network.forwarding import NO_ROUTE, Codes, Forwarding
from testbed.scenario.plan import MAX_ROUTERS

# The hops over parallel links, by the index of the interface and the neighbour behind it.
Lanes = dict[tuple[int, int], int]

DELETED = np.iinfo(np.int32).min  # in place of a next-hop code
_MULTIPATH = -2
_FOREIGN = -2  # In place of a destination, for a route to something that no router announces.
_FURTHER = np.array(list(addressing.further_block(0)[:4]), np.uint8)
# By router, its address under each way of numbering.
_ADDRESSES = np.array(
    [
        [list(addressing.address(router, numbering)) for numbering in ("compact", "scattered")]
        for router in range(MAX_ROUTERS["mininet"])
    ],
    np.uint8,
)
# Where a message has its fields, and the numbers of the attributes that follow them.
_KIND = 4
_BODY = 16
_PREFIX_LENGTH = 17
_TABLE = 20
_ROUTE_TYPE = 23
_ATTRIBUTES = 28
_HAS_DESTINATION = 1
_HAS_INTERFACE = 4
_HAS_GATEWAY = 5
_HAS_PRIORITY = 6
_HAS_MULTIPATH = 9
_UNICAST = 1
_NEW_ROUTE = netlink.NEW_ROUTE
_MAIN_TABLE = netlink.MAIN_TABLE


def read_routes(
    data: bytes, router: int, forwarding: Forwarding, lanes: Lanes | None = None
) -> NDArray[np.int64]:
    """Return a row of destination, priority and next-hop code for each of the network's routes."""
    size = len(forwarding.hops)
    lanes = lanes or {}
    octets = np.frombuffer(data, np.uint8)
    words = np.frombuffer(data, np.uint32)
    halves = np.frombuffer(data, np.uint16)
    destinations = forwarding.destinations
    rows = _read(octets, halves, words, router, destinations.first_prefix, destinations.prefixes)
    for (interface, neighbour), hop in lanes.items():
        rows[(rows[:, 2] == neighbour) & (rows[:, 4] == interface), 2] = hop
    for row in np.flatnonzero(rows[:, 2] == _MULTIPATH):
        start = rows[row, 3]
        route = netlink.decode_route(data[start + _BODY : start + words[start // 4]])
        ways = zip(route.interfaces, map(addressing.router_of, route.gateways), strict=False)
        hops = (lanes.get(way, way[1]) for way in ways if 0 <= way[1] < size)
        rows[row, 2] = forwarding.code(hops)
    return rows[:, :3]


def compile_reader() -> None:
    read_routes(b"", 0, Forwarding(1))


@compiled
def _router_at(octets: NDArray[np.uint8], address: int) -> int:
    return int(np.int64(octets[address + 14]) * 256 + octets[address + 15] - 1)


@compiled
def _is_ours(octets: NDArray[np.uint8], address: int) -> bool:
    router = _router_at(octets, address)
    if not 0 <= router < len(_ADDRESSES):
        return False
    compact = scattered = True
    for place in range(_ADDRESSES.shape[2]):
        compact &= octets[address + place] == _ADDRESSES[router, 0, place]
        scattered &= octets[address + place] == _ADDRESSES[router, 1, place]
    return compact or scattered


@compiled
def _further_prefix(
    octets: NDArray[np.uint8], address: int, first: Codes, counts: Codes
) -> tuple[int, int]:
    """Return the router that announces this prefix, and its number as a destination."""
    router = int(np.int64(octets[address + 4]) * 256 + octets[address + 5] - 1)
    number = int(np.int64(octets[address + 6]) * 256 + octets[address + 7])
    is_ours = 0 <= router < len(counts) and number < counts[router]
    for place in range(len(_FURTHER)):
        is_ours &= octets[address + place] == _FURTHER[place]
    return (router, int(np.int64(first[router])) + number) if is_ours else (_FOREIGN, _FOREIGN)


@compiled
def _read(
    octets: NDArray[np.uint8],
    halves: NDArray[np.uint16],
    words: NDArray[np.uint32],
    router: int,
    first_prefix: Codes,
    prefixes: Codes,
) -> NDArray[np.int64]:
    """The first three arrays are views of the same messages, and the last two are by router.

    A row's last two columns say where its message starts, and which interface it names.
    """
    rows = np.empty((len(octets) // _ATTRIBUTES, 5), np.int64)
    size = len(prefixes)
    count = 0
    end = 0
    while end < len(octets):
        start = end
        end = end + (int(np.int64(words[end // 4])) + 3) // 4 * 4
        owner = destination = DEFAULT if octets[start + _PREFIX_LENGTH] == 0 else _FOREIGN
        priority = 0
        interface = 0
        code = NO_ROUTE
        at = start + _ATTRIBUTES
        while at < end:
            kind = halves[at // 2 + 1]
            value = at + 4
            if kind == _HAS_DESTINATION and octets[start + _PREFIX_LENGTH] == 128:
                if _is_ours(octets, value) and _router_at(octets, value) < size:
                    owner = destination = _router_at(octets, value)
            elif kind == _HAS_DESTINATION and octets[start + _PREFIX_LENGTH] == 64:
                owner, destination = _further_prefix(octets, value, first_prefix, prefixes)
            elif kind == _HAS_PRIORITY:
                priority = int(np.int64(words[value // 4]))
            elif kind == _HAS_INTERFACE:
                interface = int(np.int64(words[value // 4]))
            elif kind == _HAS_GATEWAY and 0 <= _router_at(octets, value) < size:
                code = _router_at(octets, value)
            elif kind == _HAS_MULTIPATH:
                code = _MULTIPATH
            at += (int(np.int64(halves[at // 2])) + 3) // 4 * 4
        if halves[(start + _KIND) // 2] != _NEW_ROUTE:
            code = DELETED
        elif octets[start + _ROUTE_TYPE] != _UNICAST:
            code = NO_ROUTE
        if owner not in (_FOREIGN, router) and octets[start + _TABLE] == _MAIN_TABLE:
            rows[count, 0] = destination
            rows[count, 1] = priority
            rows[count, 2] = code
            rows[count, 3] = start
            rows[count, 4] = interface
            count += 1
    return rows[:count]

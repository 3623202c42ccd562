"""Reads the kernel's route messages in compiled code, as a large map has a million routes."""

import numpy as np
from numpy.typing import NDArray

from agents.daemon.kernel import netlink
from analysis.compiled import compiled
from analysis.network.destinations import DEFAULT
from analysis.network.forwarding import NO_ROUTE, Codes, Forwarding
from analysis.network.run_map import RunMap
from topologies import Link, Topology

# The hops over parallel links, by the index of the interface and the neighbour behind it.
Lanes = dict[tuple[int, int], int]

DELETED = np.iinfo(np.int32).min  # in place of a next-hop code
_MULTIPATH = -2
_FOREIGN = -2  # In place of a destination, for a route to something that no router announces.
_ROUTER_BITS = 0xFFFF  # No more of a gateway's address names its router.
_KEY_FACTOR = 257
_KEYS = 1 << 53
# The sorted keys of all prefixes, the destination of each key, and by destination its prefix and
# the router that announces it.
_Known = tuple[NDArray[np.int64], NDArray[np.intp], NDArray[np.uint8], Codes]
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
_HAS_GATEWAY_OF_OTHER_FAMILY = 18
_UNICAST = 1
_NEW_ROUTE = netlink.NEW_ROUTE
_MAIN_TABLE = netlink.MAIN_TABLE


class RouteReader:
    """Knows the prefixes of one network, and passes over the routes to any other."""

    def __init__(self, run_map: RunMap) -> None:
        family = run_map.family
        prefixes = run_map.all_prefixes[:DEFAULT]
        self._prefixes = np.array([list(each) for each in prefixes], np.uint8)
        keys = _keys_of(self._prefixes)
        self._order = np.argsort(keys)
        self._keys = keys[self._order]
        self._owners = run_map.destinations.owners
        self._router_bits = min((1 << 8 * family.octets - family.link_length) - 1, _ROUTER_BITS)
        self.socket_family = family.socket_family

    def read(
        self, data: bytes, router: int, forwarding: Forwarding, lanes: Lanes | None = None
    ) -> NDArray[np.int64]:
        """Return a row of destination, priority and next-hop code for each route."""
        size = len(forwarding.hops)
        lanes = lanes or {}
        octets = np.frombuffer(data, np.uint8)
        halves = np.frombuffer(data, np.uint16)
        words = np.frombuffer(data, np.uint32)
        known = self._keys, self._order, self._prefixes, self._owners
        rows = _read(octets, halves, words, known, router, size, self._router_bits)
        for (interface, neighbour), hop in lanes.items():
            rows[(rows[:, 2] == neighbour) & (rows[:, 4] == interface), 2] = hop
        for row in np.flatnonzero(rows[:, 2] == _MULTIPATH):
            start = rows[row, 3]
            route = netlink.decode_route(data[start + _BODY : start + words[start // 4]])
            behind = ((int.from_bytes(g[-2:]) & self._router_bits) - 1 for g in route.gateways)
            ways = zip(route.interfaces, behind, strict=False)
            hops = (lanes.get(way, way[1]) for way in ways if 0 <= way[1] < size)
            rows[row, 2] = forwarding.code(hops)
        return rows[:, :3]


def compile_reader() -> None:
    RouteReader(RunMap(Topology("", ("a", "b"), (Link(0, 1),)))).read(b"", 0, Forwarding(2))


@compiled
def _key_of(octets: NDArray[np.uint8], start: int, size: int) -> int:
    key = 0
    for place in range(start, start + size):
        key = (key * _KEY_FACTOR + int(np.int64(octets[place]))) % _KEYS
    return key


@compiled
def _keys_of(prefixes: NDArray[np.uint8]) -> NDArray[np.int64]:
    keys = np.empty(len(prefixes), np.int64)
    for row in range(len(prefixes)):
        keys[row] = _key_of(prefixes[row], 0, prefixes.shape[1] - 1)
    return keys


@compiled
def _destination_at(octets: NDArray[np.uint8], address: int, length: int, known: _Known) -> int:
    keys, order, prefixes, _ = known
    size = prefixes.shape[1] - 1
    key = _key_of(octets, address, size)
    place = int(np.searchsorted(keys, key))
    while place < len(keys) and keys[place] == key:
        prefix = prefixes[order[place]]
        is_same = prefix[size] == length
        for each in range(size):
            is_same &= prefix[each] == octets[address + each]
        if is_same:
            return int(order[place])
        place += 1
    return _FOREIGN


@compiled
def _read(
    octets: NDArray[np.uint8],
    halves: NDArray[np.uint16],
    words: NDArray[np.uint32],
    known: _Known,
    router: int,
    size: int,
    router_bits: int,
) -> NDArray[np.int64]:
    """The first three arrays are views of the same messages.

    A row's last two columns say where its message starts, and which interface it names.
    """
    rows = np.empty((len(octets) // _ATTRIBUTES, 5), np.int64)
    owners = known[3]
    count = 0
    end = 0
    while end < len(octets):
        start = end
        end = end + (int(np.int64(words[end // 4])) + 3) // 4 * 4
        length = octets[start + _PREFIX_LENGTH]
        destination = DEFAULT if length == 0 else _FOREIGN
        priority = 0
        interface = 0
        code = NO_ROUTE
        at = start + _ATTRIBUTES
        while at < end:
            kind = halves[at // 2 + 1]
            value = at + 4
            past = at + int(np.int64(halves[at // 2]))
            if kind == _HAS_DESTINATION and length:
                destination = _destination_at(octets, value, length, known)
            elif kind == _HAS_PRIORITY:
                priority = int(np.int64(words[value // 4]))
            elif kind == _HAS_INTERFACE:
                interface = int(np.int64(words[value // 4]))
            elif kind in (_HAS_GATEWAY, _HAS_GATEWAY_OF_OTHER_FAMILY):
                host = (np.int64(octets[past - 2]) * 256 + octets[past - 1]) & router_bits
                code = int(host - 1) if 0 < host <= size else NO_ROUTE
            elif kind == _HAS_MULTIPATH:
                code = _MULTIPATH
            at = (past + 3) // 4 * 4
        if halves[(start + _KIND) // 2] != _NEW_ROUTE:
            code = DELETED
        elif octets[start + _ROUTE_TYPE] != _UNICAST:
            code = NO_ROUTE
        if (
            destination != _FOREIGN
            and owners[destination] != router
            and octets[start + _TABLE] == _MAIN_TABLE
        ):
            rows[count, 0] = destination
            rows[count, 1] = priority
            rows[count, 2] = code
            rows[count, 3] = start
            rows[count, 4] = interface
            count += 1
    return rows[:count]

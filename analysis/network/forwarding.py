"""The next hops of every router for every other, as one array."""

import copy
import struct
from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Flags, Table
from analysis.network.destinations import DEFAULT, Destinations
from analysis.network.hops import cell, hops_in, neighbour_of, with_lanes_apart

NO_ROUTE = -1

_COLUMNS = "time", "router", "destination", "next_hop", "also"

Codes = NDArray[np.int32]


class Changes(NamedTuple):
    time: NDArray[np.float64]
    router: Codes
    destination: Codes
    code: Codes

    @classmethod
    def of(cls, rows: list[tuple[float, int, int, int]]) -> "Changes":
        columns = np.array(rows, np.float64).reshape(-1, 4).T
        return cls(columns[0].copy(), *(column.astype(np.int32) for column in columns[1:]))

    @classmethod
    def joined(cls, parts: list["Changes"]) -> "Changes":
        return cls._make(map(np.concatenate, zip(cls.of([]), *parts, strict=True)))

    def until(self, time: float) -> "Changes":
        return Changes._make(column[self.time <= time] for column in self)


class ChangeLog:
    """Route changes as they are seen, packed, since a large map makes millions while it boots."""

    def __init__(self) -> None:
        self._numbers = array("d")

    def __len__(self) -> int:
        return len(self._numbers) // 4

    def __iter__(self) -> Iterator[tuple[float, int, int, int]]:
        return zip(*(column.tolist() for column in self.since(0.0)), strict=True)

    @property
    def latest_time(self) -> float:
        return self._numbers[-4]

    def add(self, time: float, router: int, destination: int, code: int) -> None:
        self._numbers.extend((time, router, destination, code))

    def add_rows(self, numbers: list[float]) -> None:
        """Add several changes, each as the four numbers that `add` takes."""
        self._numbers.frombytes(struct.pack(f"{len(numbers)}d", *numbers))

    def since(self, origin: float) -> Changes:
        """Return them all, with their times counted from `origin`."""
        time, *rest = np.frombuffer(self._numbers).reshape(-1, 4).T
        return Changes(time - origin, *(column.astype(np.int32) for column in rest))

    def clear(self) -> None:
        self._numbers = array("d")


class Forwarding:
    """`table[destination, router]` is a hop, NO_ROUTE, or below that the code of a set of hops.

    It holds routes to further prefixes only if it is told how many each router has.
    """

    def __init__(self, size: int, prefixes: Sequence[int] = ()) -> None:
        self.destinations = Destinations(size, prefixes)
        self.table: Codes = np.full((len(self.destinations), size), NO_ROUTE, np.int32)
        self._codes: dict[tuple[int, ...], int] = {}
        self._sets: list[tuple[int, ...]] = []

    @property
    def hops(self) -> Codes:
        """The rows of the table that lead to the routers' own addresses."""
        return self.table[: self.table.shape[1]]

    def copy(self) -> "Forwarding":
        """Copy the table. The two go on to share their codes."""
        other = copy.copy(self)
        other.table = self.table.copy()
        return other

    def code(self, next_hops: Iterable[int]) -> int:
        members = tuple(sorted(next_hops))
        if len(members) < 2:
            return members[0] if members else NO_ROUTE
        if members not in self._codes:
            self._codes[members] = -2 - len(self._sets)
            self._sets.append(members)
        return self._codes[members]

    def members(self, code: int) -> tuple[int, ...]:
        return (code,) if code >= 0 else () if code == NO_ROUTE else self._sets[-2 - code]

    def neighbours(self, code: int) -> list[int]:
        """List the routers that a code's hops lead to. One behind parallel links comes once."""
        return sorted(set(map(neighbour_of, self.members(code))))

    def sets(self) -> Codes:
        """For compiled code: row `-2 - code` holds the size of a set, then its members."""
        padded = np.zeros((len(self._sets), 1 + max(map(len, self._sets), default=0)), np.int32)
        for row, members in zip(padded, self._sets, strict=True):
            row[: 1 + len(members)] = len(members), *members
        return padded

    def differences(self, old: Codes, new: Codes, time: float) -> Changes:
        destination, router = (axis.astype(np.int32) for axis in np.nonzero(old != new))
        destination[destination == len(self.table) - 1] = DEFAULT
        return Changes(np.full(len(router), time), router, destination, new[destination, router])

    def contents(self, hops: Codes) -> Changes:
        return self.differences(np.full_like(hops, NO_ROUTE), hops, 0.0)

    def snapshot(self) -> Table:
        return self.encode(self.contents(self.table))

    def encode(self, changes: Changes) -> Table:
        """One row for each next hop; `also` marks the further hops of a multipath route."""
        sets = self.sets()
        several = changes.code < NO_ROUTE
        if not several.any():
            return self._as_table(*changes, several)
        widths = np.ones(len(changes.code), np.int64)
        widths[several] = sets[-2 - changes.code[several], 0]
        rows = np.repeat(np.arange(len(widths)), widths)
        place = np.arange(len(rows)) - np.repeat(np.cumsum(widths) - widths, widths)
        next_hop = changes.code[rows]
        several = several[rows]
        next_hop[several] = sets[-2 - next_hop[several], 1 + place[several]]
        time, router, destination, _ = (column[rows] for column in changes)
        return self._as_table(time, router, destination, next_hop, place > 0)

    def _as_table(self, *columns: NDArray[np.generic]) -> Table:
        table = dict(zip(_COLUMNS, columns, strict=True))
        return self.destinations.stored(with_lanes_apart(table, "next_hop"))

    def decode(self, table: Table) -> Changes:
        table = self.destinations.read(table)
        next_hop = hops_in(table, "next_hop")
        starts = np.flatnonzero(~table["also"].astype(bool))
        ends = np.append(starts[1:], len(next_hop))[: len(starts)]
        codes = next_hop[starts]
        for row in np.flatnonzero(ends - starts > 1):
            codes[row] = self.code(next_hop[starts[row] : ends[row]].tolist())
        router, destination = (table[k][starts].astype(np.int32) for k in ("router", "destination"))
        return Changes(table["time"][starts].astype(np.float64), router, destination, codes)

    def apply(self, changes: Changes, until: float = np.inf) -> None:
        due = np.flatnonzero(changes.time <= until)[::-1]
        cells = changes.destination[due].astype(np.int64) * len(self.hops) + changes.router[due]
        cells, latest = np.unique(cells, return_index=True)
        self.table.flat[cells] = changes.code[due[latest]]

    @classmethod
    def from_snapshot(cls, size: int, table: Table, prefixes: Sequence[int] = ()) -> "Forwarding":
        forwarding = cls(size, prefixes)
        _, router, destination, code = forwarding.decode(table)
        forwarding.table[destination, router] = code
        return forwarding

    @classmethod
    def shortest(cls, costs: Codes, gateways: tuple[int, ...] = ()) -> "Forwarding":
        """Make the tables in which each router has every next hop that is on a shortest path."""
        forwarding = cls(len(costs))
        lengths = distances(costs)
        lengths = np.column_stack([lengths, lengths[:, list(gateways)].min(1, initial=np.inf)])
        for router, row in enumerate(costs):
            neighbours = np.flatnonzero(row)
            if len(neighbours):
                tight = row[neighbours, None] + lengths[neighbours] == lengths[router]
                tight &= np.isfinite(lengths[router])
                forwarding.set_routes(router, neighbours, tight)
        return forwarding

    def set_routes(self, router: int, neighbours: NDArray[np.integer], is_hop: Flags) -> None:
        """Set a router's table. Each destination has a column, with a row for each of its hops.

        Most have one next hop. The others' columns are packed into bytes, which sort much faster.
        """
        counts = is_hop.sum(axis=0)
        hops: Codes = np.where(counts, neighbours[is_hop.argmax(axis=0)], NO_ROUTE)
        tied = np.packbits(is_hop[:, counts > 1], axis=0).T.copy()
        keys, which = np.unique(tied.view(f"V{tied.shape[1]}"), return_inverse=True)
        sets = (np.flatnonzero(np.unpackbits(np.frombuffer(key, np.uint8))) for key in keys)
        codes = np.array([self.code(neighbours[each].tolist()) for each in sets])
        hops[counts > 1] = codes[which.ravel()]
        self.table[:, router] = hops

    def is_shortest(
        self, costs: Codes, lengths: NDArray[np.float64], alive: NDArray[np.bool_]
    ) -> bool:
        """Whether live routers route to all that they can reach, only that, and at least cost.

        The costs are by lane, router and neighbour.
        """
        routed = (self.hops != NO_ROUTE)[:, alive]
        if not np.array_equal(routed, (np.isfinite(lengths) & (lengths > 0))[:, alive]):
            return False
        table = self.encode(self.contents(self.hops))
        of_living = alive[table["router"].astype(np.intp)]
        router, destination = (table[k][of_living].astype(np.intp) for k in _COLUMNS[1:3])
        hop = hops_in(table, "next_hop")[of_living]
        cost = costs[cell(router, hop)]
        tight = cost + lengths[neighbour_of(hop), destination] == lengths[router, destination]
        return bool(np.all(tight & (cost > 0)))


def least_costs(costs: Codes) -> Codes:
    """Reduce costs by lane, router and neighbour to those of each pair's cheapest lane."""
    least: Codes = costs[0]
    for lane in costs[1:]:
        least = np.where((lane > 0) & ((lane < least) | (least == 0)), lane, least)
    return least


def distances(costs: Codes) -> NDArray[np.float64]:
    from scipy.sparse import csr_array  # Many commands need no distances, and SciPy loads slowly.
    from scipy.sparse.csgraph import dijkstra

    lengths: NDArray[np.float64] = dijkstra(csr_array(costs))
    return lengths

"""What the tables of a part must hold. Compiled code trusts their numbers as indices."""

from collections.abc import Collection
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Table
from analysis.network.hops import hops_in
from analysis.network.run_map import RunMap

# Times come from one clock, so only a damaged one can lie further back than the one before it.
_MOST_BACKWARDS = 1.0


class _Holds(Enum):
    """What a column holds."""

    ROUTER = auto()
    ROUTER_OR_NONE = auto()  # -1 stands for no next hop, or for the default route.
    LANE = auto()
    COUNT = auto()
    NUMBER = auto()
    FLAG = auto()
    SKETCH = auto()


_ROUTES = {
    "time": _Holds.NUMBER,
    "router": _Holds.ROUTER,
    "destination": _Holds.ROUTER_OR_NONE,
    "next_hop": _Holds.ROUTER_OR_NONE,
    "also": _Holds.FLAG,
}
_LOAD = {"observer": _Holds.ROUTER, "router": _Holds.ROUTER, "load": _Holds.NUMBER}
_PORT = {"router": _Holds.ROUTER, "neighbour": _Holds.ROUTER}
_WIRE = _PORT | dict.fromkeys(("packets", "bytes", "hellos"), _Holds.COUNT)
_WIRE |= dict.fromkeys(("first_hello", "last_hello"), _Holds.NUMBER)
_PAIR = {"source": _Holds.ROUTER, "destination": _Holds.ROUTER_OR_NONE}
_COLUMNS = {
    **dict.fromkeys(("routes", "after_routes", "return_routes", "abc_routes"), _ROUTES),
    **dict.fromkeys(("changes", "return_changes", "dumps"), _ROUTES),
    **dict.fromkeys(("load", "after_load"), _LOAD),
    **dict.fromkeys(("wire", "after_wire"), _WIRE),
    "load_samples": _LOAD | {"time": _Holds.NUMBER},
    "own_load": {"time": _Holds.NUMBER, "router": _Holds.ROUTER, "load": _Holds.NUMBER},
    "outages": _PORT | {"time": _Holds.NUMBER, "out": _Holds.FLAG},
    "packets": _PAIR | {"time": _Holds.NUMBER, "delivered": _Holds.FLAG},
    "probes": _PAIR | {"sent": _Holds.COUNT, "lost": _Holds.COUNT},
    "abc_packets": _PAIR | {"window": _Holds.COUNT},
    "abc_sketches": {
        "window": _Holds.COUNT,
        "router": _Holds.ROUTER,
        "neighbour": _Holds.ROUTER_OR_NONE,
        "drops": _Holds.COUNT,
        "sketch": _Holds.SKETCH,
    },
}
_OPTIONAL = {"lane": _Holds.LANE, "prefix": _Holds.COUNT}
# A table that is read together with others.
_COMPANIONS = {
    "after_load": ["after_routes"],
    "return_changes": ["return_routes"],
    "load_samples": ["changes"],
    "abc_sketches": ["abc_routes", "abc_packets"],
}


def check_names(names: Collection[str], *, is_trial: bool) -> None:
    """Raise ValueError unless a part with these tables has all that it needs."""
    needed = ["routes", "changes", "dumps"] if is_trial else ["routes", "wire"]
    needed += [other for name in names for other in _COMPANIONS.get(name, ())]
    for name in needed:
        if name not in names:
            raise ValueError(f"the table {name} is missing")


def check_table(name: str, table: Table, run_map: RunMap) -> None:
    """Raise ValueError unless the table is sound for this map. An unknown one is never read."""
    columns = _COLUMNS.get(name, {})
    optional = {column: holds for column, holds in _OPTIONAL.items() if column in table}
    for column, holds in (columns | optional).items():
        if column not in table:
            raise ValueError(f"the column {column} is missing")
        if fault := _fault_in(table[column], holds, run_map):
            raise ValueError(f"the column {column} holds {fault}")
    if columns is _ROUTES:
        _check_routes(table)
    if name == "outages":
        ways = zip(table["router"].tolist(), hops_in(table, "neighbour").tolist(), strict=True)
        if not all(hop in run_map.exits[router] for router, hop in ways):
            raise ValueError("it has an outage of a link that the map lacks")


def _fault_in(values: NDArray[Any], holds: _Holds, run_map: RunMap) -> str | None:
    if not len(values):
        return None
    if holds is _Holds.SKETCH:
        return _fault_in_sketches(values)
    kinds = {_Holds.FLAG: "b", _Holds.NUMBER: "iuf"}.get(holds, "iu")
    if values.dtype.kind not in kinds:
        return f"values of the type {values.dtype}"
    least, most = {
        _Holds.ROUTER: (0, run_map.size - 1),
        _Holds.ROUTER_OR_NONE: (-1, run_map.size - 1),
        _Holds.LANE: (0, run_map.lanes - 1),
        _Holds.COUNT: (0, 2**62),
    }.get(holds, (-1e100, 1e100))
    for value in (values.min(), values.max()):
        if not least <= value <= most:
            return f"{value}, which is not from {least:g} to {most:g}"
    return None


def _fault_in_sketches(values: NDArray[Any]) -> str | None:
    from agents.abc.sketch import Sketch

    try:
        for each in values:
            Sketch.from_bytes(each)
    except (ValueError, TypeError) as error:
        return f"a broken sketch ({error})"
    return None


def _check_routes(table: Table) -> None:
    also = table["also"].astype(bool)
    has_no_hop = table["next_hop"].astype(np.int32) < 0
    is_of_several = also | np.append(also[1:], False)[: len(also)]
    if also[:1].any() or (has_no_hop & is_of_several).any():
        raise ValueError("a route with several next hops lacks one of them")
    if "prefix" in table and np.diff(table["prefix"].astype(np.int64))[also[1:]].any():
        raise ValueError("a route with several next hops names several prefixes")
    if "lane" in table and table["lane"][has_no_hop].any():
        raise ValueError("a route has a lane but no next hop")
    if (np.diff(table["time"].astype(np.float64)) < -_MOST_BACKWARDS).any():
        raise ValueError("its times go backwards")

"""Says what a run failed, and where and by which code it was measured."""

from collections.abc import Iterable
from typing import Any

import networkx as nx
import numpy as np

from analysis.record.run_record import Part, RunRecord
from analysis.tuning import shortest_path_load

_NAMED = 8


def describe_failures(record: RunRecord) -> str:
    """Name the failures. If they are single routers, say how they rank among all routers."""
    topology = record.topology
    names = [topology.label(failure.name) for failure in record.failures]
    if not names:
        return ""
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    if record.map_changes:
        return f"Played, one at a time: {'; '.join(names[:_NAMED])}{more}."
    text = f"Failed, one at a time: {'; '.join(names[:_NAMED])}{more}."
    targets = [{(e.routers, e.links) for e in failure.events} for failure in record.failures]
    failed = {rs[0] for each in targets for rs, ks in each if len(each) == len(rs) == 1 and not ks}
    if len(failed) < len(names):
        return text
    load = shortest_path_load(topology, record.demand).at_stake(record.demand).round(6)
    busier = {int(r) for r in np.flatnonzero(load > min(load[r] for r in failed))} - failed
    if not busier:
        return f"{text} No other router forwards more traffic."
    ranks = sorted(1 + int((load > load[router]).sum()) for router in failed)
    span = f"ranks {ranks[0]} to {ranks[-1]}" if ranks[0] < ranks[-1] else f"rank {ranks[0]}"
    cut = len(busier & set(nx.articulation_points(topology.babel_graph())))
    text += f" By traffic forwarded, that is {span} of {len(load)}."
    if cut:
        text += (
            f" Of the {len(busier)} that were passed over, {cut} would split the map by failing."
        )
    return text


def origins(record: RunRecord, parts: Iterable[Part]) -> list[dict[str, Any]]:
    """List each version and host that measured something, with its number of parts."""
    host = record.manifest["host"]
    unrecorded = {  # release 1d90828 wrote these only once, into the manifest
        "loadmesh": record.manifest["versions"]["loadmesh"],
        "code": None,
        "host": None,
        "kernel": host["kernel"],
        "cores": host["cores"],
    }
    found: dict[str, dict[str, Any]] = {}
    for part in parts:
        origin = part.meta.get("origin", unrecorded)
        found.setdefault(repr(origin), origin | {"parts": 0})["parts"] += 1
    return list(found.values())

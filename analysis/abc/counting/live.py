"""The counts that a run's taps took, beside the exact ones."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from agents.abc.sketch import Sketch
from analysis.arrays import Floats
from analysis.network.forwarding import NO_ROUTE, Forwarding
from analysis.network.hops import cell, neighbour_of
from analysis.record.parts import Part
from analysis.record.run_record import RunRecord
from analysis.serial import IF_ANY
from topologies import Topology

COLUMNS = ["arm", "trial", "failure", "window", "router", "abc", "exact", "standard_error", "drops"]


@dataclass(frozen=True)
class Shift:
    failure: str
    router: str
    before: float
    after: float


@dataclass(frozen=True)
class FlowOverview:
    busiest: str
    flows: float
    largest_shift: Shift | None = field(default=None, metadata=IF_ANY)


def live_counts(record: RunRecord) -> pd.DataFrame:
    """A row for each router and window. Windows at rest have no trial and no failure."""
    rows = []
    for arm, settings in enumerate(record.arms):
        numbers = [None] * record.has_steady_state(arm) + [t.number for t in record.finished(arm)]
        for part in (record.read(arm, number) for number in numbers):
            if "abc_sketches" not in part.tables:
                continue
            failure = None
            if part.trial is not None:
                failure = record.failure_of(part.trial).name
            table = pd.DataFrame(part.tables["abc_sketches"]).query("neighbour < 0")
            exact = {window: _exact(record, part, window) for window in table["window"].unique()}
            for row in table.itertuples():
                sketch = Sketch.from_bytes(row.sketch)
                where = (
                    settings.name,
                    part.trial,
                    failure,
                    row.window,
                    record.topology.nodes[row.router],
                )
                truth = exact[row.window][row.router]
                rows.append((*where, sketch.estimate, truth, sketch.standard_error, row.drops))
    return pd.DataFrame(rows, columns=COLUMNS)


def abc_overview(counts: pd.DataFrame, topology: Topology) -> FlowOverview | None:
    """Find the first arm's busiest router at rest, and the count that a failure moved most."""
    counts = counts[counts["arm"] == counts["arm"].iloc[0]]
    at_rest = counts[counts["trial"].isna()].groupby("router")["abc"].mean()
    if at_rest.empty:
        return None
    busiest = topology.label(at_rest.idxmax())
    flows = float(at_rest.max())
    after = counts.groupby(["failure", "router"], as_index=False)["abc"].mean()
    after = after[after["failure"] != after["router"]]
    if after.empty:
        return FlowOverview(busiest, flows)
    moved = after.loc[(after["abc"] - after["router"].map(at_rest)).abs().idxmax()]
    failure, router = (topology.label(moved[key]) for key in ("failure", "router"))
    shift = Shift(failure, router, float(at_rest[moved["router"]]), float(moved["abc"]))
    return FlowOverview(busiest, flows, shift)


def _exact(record: RunRecord, part: Part, window: int) -> Floats:
    """Count flows from the packets sent and the routes. NaN if a hash chose among paths."""
    size = len(record.topology.nodes)
    hops = Forwarding.from_snapshot(size, part.tables["abc_routes"]).hops
    if (hops < NO_ROUTE).any():
        return np.full(size, np.nan)
    passable = record.links.state(after=record.events_in(part)).passable()
    packets = pd.DataFrame(part.tables["abc_packets"])
    pairs = packets.loc[packets["window"] == window, ["source", "destination"]].drop_duplicates()
    counts = np.zeros(size)
    for source, destination in pairs.itertuples(index=False):
        path = [source]
        while (hop := int(hops[destination, path[-1]])) >= 0:
            if not passable[cell(path[-1], hop)] or neighbour_of(hop) in path:
                break
            path.append(neighbour_of(hop))
        counts[path[1:-1]] += 1
    return counts

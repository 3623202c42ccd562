"""The LC that the routers computed, against the LC of the routes in their kernels."""

from typing import NamedTuple

import numpy as np

from analysis.events import Damage
from analysis.loss import events_as_applied
from analysis.record import Part, Record
from analysis.routes.flow import Floats, loads
from analysis.routes.forwarding import Forwarding
from analysis.routes.paths import Reach


class LoadCheck(NamedTuple):
    online: Floats  # each router's own value; NaN where it has none
    installed: Floats
    max_error: float  # over every observer and every router that it can reach
    max_relative_error: float


def check_load(record: Record, part: Part, *, after_failure: bool = False) -> LoadCheck | None:
    """None if the daemons reported no LC at that moment. A value unknown counts as zero."""
    prefix = "after_" if after_failure else ""
    if prefix + "load" not in part.tables:
        return None
    size, damage = len(record.topology.nodes), Damage(record.topology)
    for event in events_as_applied(record, part) if after_failure else []:
        damage.apply(event)
    reach = Reach(damage)
    forwarding = Forwarding.from_snapshot(size, part.tables[prefix + "routes"])
    installed = loads(forwarding, reach.costs, record.weights).router
    table = part.tables[prefix + "load"]
    observer, router = table["observer"].astype(np.intp), table["router"].astype(np.intp)
    known = np.full((size, size), np.nan)
    known[observer, router] = table["load"]
    speaks = ~np.isnan(known.diagonal())
    expected = reach.connected() & speaks[:, None] & speaks
    error = np.abs(np.nan_to_num(known) - np.where(expected, installed, 0.0))
    relative = error / np.maximum(installed, 1.0)
    return LoadCheck(known.diagonal().copy(), installed, float(error.max()), float(relative.max()))

"""What the routers send to each other and to their gateways, and the `--traffic` that says so."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.network.destinations import DEFAULT
from analysis.network.forwarding import distances
from analysis.network.run_map import cost_matrix
from topologies import InputError, Topology, read_traffic

_OWN_DEMANDS = "demands"
_GATEWAYS = "gateways"


@dataclass(frozen=True, eq=False)
class Demand:
    """`sent[destination, source]` is a pair's demand. Its row DEFAULT is for any of `gateways`."""

    sent: Floats
    gateways: tuple[int, ...] = ()
    name: str = ""

    @classmethod
    def between_all(cls, weights: Floats, gateways: tuple[int, ...] = ()) -> "Demand":
        """Let each router send its weight to every other one, and to any of these gateways."""
        sent = np.tile(weights.astype(np.float64), (len(weights) + 1, 1))
        np.fill_diagonal(sent[:DEFAULT], 0.0)
        sent[DEFAULT, list(gateways) or slice(None)] = 0.0
        return cls(sent, gateways)

    def on_every_path(self) -> "Demand":
        """Put one unit on each path, also on those that carry nothing, with the same gateways."""
        return Demand.between_all(np.ones(self.sent.shape[1]), self.gateways)

    @property
    def total(self) -> float:
        return float(self.sent.sum())

    def relative(self) -> "Demand":
        """Scale the demands to a mean of 1, which is the unit in which routers are told them."""
        return replace(self, sent=self.sent * (np.count_nonzero(self.sent) / self.total))

    def to_nearest_gateways(self, topology: Topology) -> "Demand":
        """Give each router's nearest gateway its traffic, for routes that hold no default."""
        if not self.gateways:
            return self
        gateways = np.array(self.gateways)
        sent = self.sent.copy()
        nearest = gateways[distances(cost_matrix(topology))[:, gateways].argmin(axis=1)]
        sent[nearest, np.arange(len(nearest))] += sent[DEFAULT]
        sent[DEFAULT] = 0.0
        return Demand(sent, (), f"{self.name} (each router keeps to its nearest)")

    def to_dict(self) -> dict[str, Any]:
        size = self.sent.shape[1]
        demands = [
            [source, DEFAULT if row == size else row, float(self.sent[row, source])]
            for row, source in np.argwhere(self.sent).tolist()
        ]
        return {"name": self.name, "gateways": list(self.gateways), "demands": demands}

    @classmethod
    def from_dict(cls, size: int, data: dict[str, Any]) -> "Demand":
        sent = np.zeros((size + 1, size))
        for source, destination, amount in data["demands"]:
            sent[destination, source] = amount
        return cls(sent, tuple(data["gateways"]), data["name"])


def names_a_file(traffic: str) -> bool:
    return traffic.strip().lower() != _OWN_DEMANDS and not names_gateways(traffic)


def names_gateways(traffic: str) -> bool:
    return traffic.partition(":")[0].strip().lower() == _GATEWAYS


def read_demand(
    traffic: str,
    topology: Topology,
    weights: Floats,
    whole_map: Topology | None = None,
    encoding: str | None = None,
) -> Demand:
    """Read a value of `traffic`. A file may also name routers of `whole_map` that do not run."""
    try:
        if names_gateways(traffic):
            demand = _to_gateways(named_gateways(traffic, topology), topology, weights)
        elif names_a_file(traffic):
            pairs = read_traffic(traffic, whole_map or topology, encoding=encoding)
            demand = _of_pairs(Path(traffic).name, pairs, topology)
        elif topology.demands:
            demand = _of_pairs("the map's own demands", topology.demands, topology)
        else:
            raise InputError(f"{topology.name} has no demands of its own; give a file, or gateways")
        if not 0 < demand.total < np.inf:
            raise InputError(f"the demands between the routers that run add up to {demand.total:g}")
    except InputError as error:
        raise InputError(f"traffic: {error}") from None
    return demand


def _of_pairs(name: str, pairs: dict[tuple[str, str], float], topology: Topology) -> Demand:
    index = topology.index
    sent = np.zeros((len(index) + 1, len(index)))
    for (source, target), amount in pairs.items():
        if source != target and source in index and target in index:
            sent[index[target], index[source]] = amount
    return Demand(sent, (), name)


def named_gateways(traffic: str, topology: Topology) -> tuple[int, ...]:
    listed = traffic.partition(":")[2].strip()
    is_one_name = listed in {*topology.nodes, *topology.labels.values()}
    names = [listed] if is_one_name else [n.strip() for n in listed.split(",") if n.strip()]
    gateways = tuple(sorted({topology.find(name) for name in names or topology.gateways}))
    if not gateways:
        raise InputError(f"{topology.name} marks no gateways; write gateways:ID,ID")
    return gateways


def _to_gateways(gateways: tuple[int, ...], topology: Topology, weights: Floats) -> Demand:
    sent = Demand.between_all(weights, gateways).sent
    sent[:DEFAULT] = 0.0
    labels = ", ".join(topology.label(topology.nodes[gateway]) for gateway in gateways)
    return Demand(sent, gateways, f"to the gateway{'s' * (len(gateways) > 1)} {labels}")

"""From the options of `loadmesh centrality` to its answer."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from analysis import centrality as c
from analysis.centrality.measures import MEASURES, Options
from analysis.centrality.routing.schemes import Routing
from analysis.graphs.compact import Graph, Node
from analysis.record import Record
from topologies import InputError, Topology, load, load_directed, load_traffic
from topologies.errors import suggestion

_ONLY_FOR = {
    **dict.fromkeys(("members", "sequence"), ("rbc", "co-betweenness")),
    **dict.fromkeys(
        ("sampling", "routing", "traffic", "monitors", "arm", "trial", "time"), ("rbc",)
    ),
    **dict.fromkeys(("rho", "literal"), ("rho",)),
    "links": ("load", "betweenness", "rbc"),
    "bound": ("bounded-distance",),
}
_ONE_AT_A_TIME = ("members", "sequence", "links", "monitors", "against")


@dataclass(frozen=True)
class Query:
    source: str
    metric: str
    members: str | None
    sequence: str | None
    links: bool
    sampling: float | None
    routing: str | None
    traffic: str | None
    monitors: int | None
    arm: int | None
    trial: int | None
    time: float | None
    rho: int | None
    literal: bool
    bound: float | None
    against: str | None
    normalize: bool
    directed: bool
    weight: str | None
    encoding: str | None

    def __post_init__(self) -> None:
        for name in filter(None, (self.metric, self.against)):
            if name not in MEASURES:
                hint = suggestion(name, MEASURES) or f"; there are {', '.join(MEASURES)}"
                raise InputError(f"unknown metric {name!r}{hint}")
        given = {
            name for name, value in vars(self).items() if value is not None and value is not False
        }
        for name in given & _ONLY_FOR.keys():
            if not {self.metric, self.against} & set(_ONLY_FOR[name]):
                raise InputError(f"{_flag(name)} applies to {' and '.join(_ONLY_FOR[name])} only")
        if len(clash := [_flag(name) for name in _ONE_AT_A_TIME if name in given]) > 1:
            raise InputError(f"{' and '.join(clash)} cannot be combined")
        if self._is_run and (self.metric != "rbc" or given & {"routing", "directed", "weight"}):
            raise InputError(
                "a run's folder gives its own routes: use --metric rbc, and no routing options"
            )
        if not self._is_run and given & {"arm", "trial", "time"}:
            raise InputError("--arm, --trial and --time need a run's folder as the source")
        if "time" in given and "trial" not in given:
            raise InputError("--time counts from a failure, so it needs --trial")
        if self.directed and self.source == "-":
            raise InputError("--directed needs the map in a file")

    @cached_property
    def topology(self) -> Topology:
        if self._is_run:
            return Record(self.source).topology
        return load(self.source, weight=self.weight, encoding=self.encoding)

    def answer(self) -> dict[str, Any]:
        hops = self.metric == "rho" and not self._options.rho_weight
        convention = MEASURES[self.metric].convention
        if self.links:
            convention = convention.replace("without", "with")
        head: dict[str, Any] = {
            "metric": self.metric,
            "convention": convention,
            "weight": None if hops else self.topology.weight,
        }
        if self.monitors is not None:
            placed = self._rbc.place_monitors(self.monitors, sampling=self._rate)
            total = self._rbc.total() or 1
            return head | {
                "monitors": [
                    {"node": n, "sampled": x, "coverage": x / total} for n, x in placed.items()
                ]
            }
        if self.members is not None or self.sequence is not None:
            return head | {key: self._scaled(value) for key, value in self._of_group().items()}
        if self.links:
            values: dict[Any, float] = {f"{a}~{b}": x for (a, b), x in self._of_links().items()}
        else:
            values = self._of_nodes(self.metric)
        if self.against:
            other = self._of_nodes(self.against)
            head |= {
                "against": self.against,
                "r_squared": c.r_squared(other, values),
                "kendalls_w": c.kendalls_w(other, values),
                "broken_ties": c.broken_ties(other, values),
                "positions_gained": c.reclassification(other, values),
            }
        return head | {"values": {key: self._scaled(value) for key, value in values.items()}}

    @property
    def _is_run(self) -> bool:
        return Path(self.source, "manifest.json").is_file() if len(self.source) < 255 else False

    @property
    def _rate(self) -> float:
        if self.sampling is not None and not 0 <= self.sampling <= 1:
            raise InputError(f"a sampling rate is from 0 to 1, not {self.sampling}")
        return 1.0 if self.sampling is None else self.sampling

    @cached_property
    def _graph(self) -> Graph:
        if self.directed:
            return load_directed(self.source, weight=self.weight, encoding=self.encoding)
        return self.topology

    @property
    def _options(self) -> Options:
        chosen: dict[str, Any] = {
            k: v for k, v in (("rho", self.rho), ("bound", self.bound)) if v is not None
        }
        by_cost = self.weight and self.topology.weight
        return Options(literal=self.literal, rho_weight="weight" if by_cost else None, **chosen)

    @cached_property
    def _rbc(self) -> c.RoutingBetweenness:
        routing, traffic = cast(Routing, self.routing or "equal-split"), None
        if self._is_run:
            routing = c.recorded_routing(
                self.source, arm=self.arm or 0, trial=self.trial, time=self.time or 0
            )
        if self.traffic == "demands":
            if not (traffic := self.topology.demands):
                raise InputError(
                    f"{self.topology.name} has no demands; the catalogue's sndlib maps do"
                )
        elif self.traffic:
            traffic = load_traffic(self.traffic, self.topology, encoding=self.encoding)
        return c.RoutingBetweenness(self._graph, routing=routing, traffic=cast(Any, traffic))

    def _of_nodes(self, metric: str) -> dict[Node, float]:
        if metric == "rbc":
            return {node: value * self._rate for node, value in self._rbc.of_nodes().items()}
        return MEASURES[metric].compute(self._graph, self._options)

    def _of_links(self) -> dict[tuple[Node, Node], float]:
        if self.metric == "rbc":
            return {link: value * self._rate for link, value in self._rbc.of_links().items()}
        return (c.link_load if self.metric == "load" else c.link_betweenness)(self._graph)

    def _of_group(self) -> dict[str, float]:
        text, ordered = self.members or self.sequence or "", self.sequence is not None
        names = (
            [text] if text in self.topology.index else [word.strip() for word in text.split(",")]
        )
        members = [self._member(name) for name in names]
        if self.metric == "rbc":
            return {
                "value": (self._rbc.of_sequence if ordered else self._rbc.of_set)(
                    members, sampling=self._rate
                )
            }
        paths, fraction = c.co_betweenness(self._graph, members, ordered=ordered)
        return {"value": paths, "fraction": fraction}

    def _member(self, name: str) -> str | tuple[str, ...]:
        if "~" in name and name not in self.topology.index:
            return tuple(str(self._member(end.strip())) for end in name.split("~", 1))
        return self.topology.nodes[self.topology.find(name)]

    def _scaled(self, value: float) -> float:
        return value / self._pairs if self.normalize else value

    @cached_property
    def _pairs(self) -> float:
        if self.metric == "rbc":
            return self._rbc.total() or 1
        size = len(self.topology.nodes) - (not self.links)
        unordered = MEASURES[self.metric].convention.startswith("unordered") and not self.directed
        return size * (size - 1) / (1 + unordered) or 1


def _flag(name: str) -> str:
    return "--set" if name == "members" else f"--{name}"

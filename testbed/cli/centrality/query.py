"""What the user asked of `loadmesh centrality`, with the checks that the options fit together."""

from dataclasses import dataclass
from pathlib import Path

from analysis.centrality.measures import MEASURES
from analysis.centrality.routing.betweenness import checked_sampling_rate
from analysis.record.run_record import MANIFEST
from topologies.errors import InputError, suggestion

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
    map_format: str | None
    columns: str | None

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
        if self.source_is_run and (
            self.metric != "rbc" or given & {"routing", "directed", "weight"}
        ):
            raise InputError(
                "a run's folder gives its own routes: use --metric rbc, and no routing options"
            )
        if not self.source_is_run and given & {"arm", "trial", "time"}:
            raise InputError("--arm, --trial and --time need a run's folder as the source")
        if "time" in given and "trial" not in given:
            raise InputError("--time counts from a failure, so it needs --trial")
        if self.directed and self.source == "-":
            raise InputError("--directed needs the map in a file")
        if self.sampling is not None:
            checked_sampling_rate(self.sampling)

    @property
    def source_is_run(self) -> bool:
        return len(self.source) < 255 and Path(self.source, MANIFEST).is_file()

    @property
    def sampling_rate(self) -> float:
        return 1.0 if self.sampling is None else self.sampling


def _flag(name: str) -> str:
    return "--set" if name == "members" else f"--{name}"

"""What the user asked of `loadmesh centrality`, with the checks that the options fit together."""

from dataclasses import dataclass
from pathlib import Path

from analysis.centrality.measures import MEASURES
from analysis.record.run_record import MANIFEST
from topologies.errors import InputError, suggestion

_RBC_OPTIONS = ("all_of", "existing", "no_endpoints", "sampling", "routing", "traffic", "monitors")
_ONLY_FOR = {
    "members": ("rbc", "co-betweenness", "betweenness"),
    "sequence": ("rbc", "co-betweenness"),
    **dict.fromkeys((*_RBC_OPTIONS, "arm", "trial", "time"), ("rbc",)),
    **dict.fromkeys(("growing", "seed"), ("co-betweenness",)),
    **dict.fromkeys(("rho", "literal"), ("rho",)),
    "links": ("load", "betweenness", "rbc"),
    "bound": ("bounded-distance",),
    "alpha": ("opsahl",),
    "capacity": ("rbc", "flow-betweenness", "opsahl"),
}
# Of each of these, one at most may be given.
_ONE_AT_A_TIME = (
    ("members", "sequence", "all_of", "links", "monitors", "against"),
    ("growing", "sequence", "against"),
    ("growing", "normalize"),
    ("existing", "sequence", "links", "no_endpoints"),
    ("members", "seed"),
)
_NEEDS = {"no_endpoints": "members", "seed": "growing"}
_FLAGS = {"members": "--set", "all_of": "--all"}


@dataclass(frozen=True)
class Query:
    source: str
    metric: str
    members: str | None
    sequence: str | None
    all_of: list[str] | None
    existing: str | None
    no_endpoints: bool
    growing: bool
    seed: int | None
    links: bool
    sampling: str | None
    routing: str | None
    traffic: str | None
    monitors: int | None
    arm: int | None
    trial: int | None
    time: float | None
    rho: int | None
    literal: bool
    bound: float | None
    alpha: float | None
    capacity: str | None
    draw: Path | None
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
        for names in _ONE_AT_A_TIME:
            if len(clash := [_flag(name) for name in names if name in given]) > 1:
                raise InputError(f"{' and '.join(clash)} cannot be combined")
        for name, needed in _NEEDS.items():
            if name in given and needed not in given:
                raise InputError(f"{_flag(name)} needs {_flag(needed)}")
        if self.draw and self.is_one_number:
            raise InputError("--draw needs more than the one number that a set or a sequence gives")
        by_capacity = {self.metric, self.against} & {"flow-betweenness", "opsahl"}
        if self.capacity and not by_capacity and self.routing != "max-flow":
            raise InputError("of the routings, only --routing max-flow goes by --capacity")
        if self.source_is_run and (
            self.metric != "rbc" or given & {"routing", "directed", "weight", "capacity"}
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

    @property
    def source_is_run(self) -> bool:
        return len(self.source) < 255 and Path(self.source, MANIFEST).is_file()

    @property
    def is_one_number(self) -> bool:
        groups = self.members, self.sequence, self.all_of
        return not self.growing and any(group is not None for group in groups)


def _flag(name: str) -> str:
    return _FLAGS.get(name, f"--{name.replace('_', '-')}")

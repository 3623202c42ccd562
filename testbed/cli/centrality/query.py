"""What the user asked of `loadmesh centrality`, with the checks that the options fit together."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from testbed.cli.common import check_new_picture
from testbed.cli.options import MAP_HELP, DirectedOption, MapOptions, complete_map, one_of
from topologies.errors import InputError, suggestion

_METRICS = (
    "load betweenness rbc co-betweenness rho bounded-distance distance-scaled linearly-scaled "
    "random-walk flow-betweenness opsahl"
)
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
    source: Annotated[
        str,
        Argument(
            help=f"{MAP_HELP} For rbc, also the folder of a run, to use its recorded routes.",
            autocompletion=complete_map,
        ),
    ]
    metric: Annotated[
        str, Option(help="One of the measures above.", autocompletion=one_of(*_METRICS.split()))
    ] = "load"
    members: Annotated[
        str | None,
        Option("--set", metavar="ID,A~B", help="Measure these nodes and links (A~B) together."),
    ] = None
    sequence: Annotated[
        str | None, Option(metavar="ID,A~B", help="Like --set, but they must come in this order.")
    ] = None
    all_of: Annotated[
        list[str] | None,
        Option(
            "--all",
            metavar="ID,A~B",
            help="rbc: count the packets that all of these sample. If it is repeated, any one "
            "such group will do.",
        ),
    ] = None
    existing: Annotated[
        str | None,
        Option(
            "--existing",
            "--unless",
            metavar="ID,A~B",
            help="rbc: monitors that are there already. Packets that they sample do not count.",
        ),
    ] = None
    no_endpoints: Annotated[
        bool,
        Option("--no-endpoints", help="rbc of a --set: leave out its members' own packets."),
    ] = False
    growing: Annotated[
        bool,
        Option(
            "--growing",
            help="co-betweenness: add the nodes of --set one by one, or those of a random path.",
        ),
    ] = False
    seed: Annotated[int | None, Option(help="Fixes the path of --growing.  [default: 0]")] = None
    links: Annotated[bool, Option("--links", help="Measure links instead of nodes.")] = False
    sampling: Annotated[
        str | None,
        Option(
            metavar="P|ID=P,…",
            help="rbc: the share of passing packets that a monitor samples. 0.5,a=0.1,b~c=1 gives "
            "two of them rates of their own.",
        ),
    ] = None
    routing: Annotated[
        str | None,
        Option(
            help="rbc: packets spread over equal next hops (equal-split, the default), over equal "
            "paths (shortest-paths), or so that the most gets through (max-flow).",
            autocompletion=one_of("equal-split", "shortest-paths", "max-flow"),
        ),
    ] = None
    traffic: Annotated[
        str | None,
        Option(metavar="FILE|demands", help="rbc: a traffic matrix, or the map's own demands."),
    ] = None
    monitors: Annotated[
        int | None, Option(help="rbc: place this many monitors, each where it adds most.")
    ] = None
    arm: Annotated[
        int | None, Option(help="rbc of a run: which of the set-ups that it compared, from 0.")
    ] = None
    trial: Annotated[
        int | None, Option(help="rbc of a run: which of the failures that it tried, from 0.")
    ] = None
    time: Annotated[float | None, Option(help="rbc of a run: seconds after that failure.")] = None
    rho: Annotated[int | None, Option(help="rho: the most extra hops.  [default: 2]")] = None
    literal: Annotated[
        bool,
        Option(
            "--literal",
            help="rho: use the formula that its authors printed, and not the one that gives their "
            "published values.",
        ),
    ] = False
    bound: Annotated[
        float | None, Option(help="bounded-distance: the greatest distance.  [default: 4]")
    ] = None
    alpha: Annotated[
        float | None,
        Option(
            help="opsahl: from 0, for the fewest hops, to 1 for the best links.  [default: 0.5]"
        ),
    ] = None
    capacity: Annotated[
        str | None,
        Option(
            metavar="ATTR",
            help="max-flow, flow-betweenness and opsahl: the link attribute that says what each "
            "link can carry.",
        ),
    ] = None
    draw: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw the result in a new .svg, .pdf or .png file."),
    ] = None
    against: Annotated[
        str | None,
        Option(
            metavar="METRIC",
            help="Say how well the result agrees with this other measure.",
            autocompletion=one_of(*_METRICS.split()),
        ),
    ] = None
    normalize: Annotated[
        bool, Option("--normalize", help="Divide by the number of pairs that were counted.")
    ] = False
    directed: DirectedOption = False

    def checked(self, reading: MapOptions) -> "Query":
        """Return it with the measures' names in lower case, or say which options do not fit."""
        against = self.against and self.against.lower()
        all_of = self.all_of or None
        query = replace(self, metric=self.metric.lower(), against=against, all_of=all_of)
        query._check(reading)
        if query.draw:
            check_new_picture(query.draw)
        return query

    def _check(self, reading: MapOptions) -> None:
        from analysis.centrality.measures import MEASURES

        for name in filter(None, (self.metric, self.against)):
            if name not in MEASURES:
                hint = suggestion(name, MEASURES) or f"; there are {', '.join(MEASURES)}"
                raise InputError(f"unknown metric {name!r}{hint}")
        options = vars(self) | vars(reading)
        given = {
            name for name, value in options.items() if value is not None and value is not False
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
        from analysis.record.manifest import MANIFEST

        return len(self.source) < 255 and Path(self.source, MANIFEST).is_file()

    @property
    def is_one_number(self) -> bool:
        groups = self.members, self.sequence, self.all_of
        return not self.growing and any(group is not None for group in groups)


def _flag(name: str) -> str:
    return _FLAGS.get(name, f"--{name.replace('_', '-')}")

"""The options of `loadmesh run`, in groups, and the keys of a scenario that they set."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from analysis.network.faults import PATTERNS
from analysis.network.probe_patterns import SPACINGS
from testbed.cli.common import comma_list, given
from testbed.cli.options import (
    DAEMON_HELP,
    DAEMON_NAMES,
    MAP_HELP,
    POLICY_NAMES,
    ArmsOption,
    AtOnceOption,
    BackendOption,
    BaselineOption,
    ClockOption,
    FailureRateOption,
    FamilyOption,
    GateOption,
    HelloOption,
    LinkShareOption,
    MediumOption,
    MultipathOption,
    SeedOption,
    SlowdownOption,
    TrafficOption,
    complete_map,
    one_of,
)
from topologies.errors import InputError

_FAILURES_HELP = (
    "What to fail, one at a time. mix: every link and router, weighted as real networks have them "
    "fail. mix:N: a sample of N that stands for them all. all: each router that carries traffic "
    "and whose loss leaves the map connected. top:N: the N busiest of those. METRIC:top:N: ranked "
    "by a measure of `loadmesh centrality`. links:top:N: the busiest links. cut:top:N: routers "
    "whose loss splits the map. A,B: these routers. A~B: that link, with its parallel ones. "
    "A~B#2: the second of those. A+B: both at once. none: nothing.  [default: all]"
)
_FAULT_HELP = (
    f"How it fails. {' '.join(f'{name}: {each.summary}.' for name, each in PATTERNS.items())}  "
    "[default: silent]"
)

SourcesArgument = Annotated[
    list[str],
    Argument(
        metavar="SOURCE...",
        help=f"{MAP_HELP} Give one or several, or one TOML file that describes the experiment.",
        autocompletion=complete_map,
    ),
]
RunFolderOption = Annotated[
    Path, Option(metavar="DIR", help="A new folder for the data and the report.")
]


@dataclass(frozen=True)
class ArmOptions:
    """What to compare."""

    daemon: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help=f"The routing daemons to compare. {DAEMON_HELP}  [default: loadmesh]",
            autocompletion=one_of(*DAEMON_NAMES),
        ),
    ] = None
    policy: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="The policies to compare.  [default: uniform,pop; in a hunt uniform]",
            autocompletion=one_of(*POLICY_NAMES),
        ),
    ] = None
    arms: ArmsOption = None

    def scenario_keys(self) -> dict[str, Any]:
        if self.arms and (self.daemon or self.policy):
            raise InputError("give either --arms, or --daemon and --policy")
        arms = [_arm_keys(arm) for arm in comma_list(self.arms) or []]
        daemons = comma_list(self.daemon)
        policies = comma_list(self.policy)
        return given(daemons=daemons, policies=policies, arms=arms or None)


def _arm_keys(text: str) -> dict[str, str]:
    text, has_hello, hello = text.partition(":hello=")
    keys = dict(zip(("daemon", "policy", "update"), text.split(":", 2), strict=False))
    return keys | {"hello": hello} if has_hello else keys


@dataclass(frozen=True)
class ExperimentOptions:
    """What fails, and how it is measured. Each option but `hello` has its key's name."""

    backend: BackendOption = None
    clock: ClockOption = None
    family: FamilyOption = None
    failures: Annotated[str | None, Option(help=_FAILURES_HELP)] = None
    link_share: LinkShareOption = None
    fault: Annotated[
        str | None,
        Option(
            help=_FAULT_HELP,
            autocompletion=one_of(*PATTERNS),
        ),
    ] = None
    repeats: Annotated[
        int | None,
        Option(
            help="How often to try each failure. Three or more narrow the interval.  [default: 1]"
        ),
    ] = None
    margin: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="Add repeats until each reduction is known to within this; 0.02 is 2 points.",
        ),
    ] = None
    seed: SeedOption = None
    multipath: MultipathOption = False
    hello: HelloOption = None
    traffic: TrafficOption = None
    failures_per_hour: FailureRateOption = None
    series: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Replay the maps as snapshots of one network, each of which lasts that long.",
        ),
    ] = None
    probes: Annotated[
        float | None,
        Option(
            help="Send this many test packets a second in all, to measure real packet loss too."
        ),
    ] = None
    probe_pattern: Annotated[
        str | None,
        Option(
            metavar="|".join(SPACINGS),
            help="How the test packets are spaced: evenly, at random, or in bursts with pauses. "
            "confirm and best watch the traffic, and gain most if it is even.  [default: paced]",
            autocompletion=one_of(*SPACINGS),
        ),
    ] = None
    abc: Annotated[
        bool,
        Option(
            "--abc",
            help="Also count the flows through each router, each a pair of source and destination.",
        ),
    ] = False
    timeout: Annotated[
        float | None,
        Option(help="Seconds to wait for repair.  [default: 30, or more with slower timers]"),
    ] = None
    capture: Annotated[
        bool, Option("--capture", help="Keep each trial's routing packets for Wireshark.")
    ] = False
    rules: Annotated[
        bool, Option("--rules", help="Also check each trial by the rules of `loadmesh hunt`.")
    ] = False
    measured_weights: Annotated[
        bool,
        Option(
            "--measured-weights",
            help="Tell the routers nothing of --traffic, and let them count the test packets.",
        ),
    ] = False
    slowdown: SlowdownOption = None

    def scenario_keys(self) -> dict[str, Any]:
        keys = vars(self) | {"hello": None, "abc": None, "timers": given(hello=self.hello)}
        return _set_by_user(keys) | ({"abc": {}} if self.abc else {})


@dataclass(frozen=True)
class LinkOptions:
    """What the links are like."""

    medium: MediumOption = None
    parallel: Annotated[
        str | None,
        Option(
            metavar="apart|merged",
            help="Whether parallel links between two routers are links of their own, or are merged "
            "into the cheapest.  [default: apart]",
            autocompletion=one_of("apart", "merged"),
        ),
    ] = None
    loss: Annotated[
        str | None,
        Option(
            metavar="P|etx|map",
            help="The chance that a link drops a packet, each way. With etx it follows from each "
            "link's cost, read as its expected transmission count (ETX), and with map from the "
            "qualities that the map states.",
        ),
    ] = None
    wireless: Annotated[
        bool, Option("--wireless", help="Let routers measure link costs from the hellos they lose.")
    ] = False
    delay: Annotated[
        str | None,
        Option(
            metavar="SECONDS|distance",
            help="The delay of each link. With distance it follows from the map's coordinates.",
        ),
    ] = None
    rate: Annotated[
        float | None, Option(help="The bits a second that each link carries, each way.")
    ] = None
    capacity: Annotated[
        str | None,
        Option(
            metavar="AMOUNT|map",
            help="What each link can carry each way, in the unit of the demands of --traffic. "
            "With map it is what the map states. What full links drop then counts as loss.",
        ),
    ] = None
    duplicate: Annotated[
        float | None, Option(help="The chance that a link delivers a packet twice, each way.")
    ] = None
    reorder: Annotated[
        float | None,
        Option(help="The chance that a link holds a packet back, so that later ones overtake it."),
    ] = None
    outage_every: Annotated[
        float | None,
        Option(
            help="Let each link pass nothing at random times, so many seconds apart on average."
        ),
    ] = None
    outage_seconds: Annotated[float | None, Option(help="How long each outage lasts.")] = None

    def scenario_keys(self) -> dict[str, Any]:
        return given(links=_set_by_user(vars(self)))


@dataclass(frozen=True)
class StudyOptions:
    """What is asked of the runs."""

    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B,…",
            help="Run once for each value of a scenario's key or of one of these options, such as "
            "links.loss=0,0.05,0.1, and plot each arm's gain against it. Give it twice for all "
            "pairs of two keys.",
        ),
    ] = None
    baseline: BaselineOption = None
    measure: Annotated[
        str | None,
        Option(
            metavar="all|loss",
            help="loss measures only what the finding needs, and writes no page for each single "
            "map of a campaign.  [default: all]",
            autocompletion=one_of("all", "loss"),
        ),
    ] = None

    def scenario_keys(self, others: dict[str, Any]) -> dict[str, Any]:
        """`others` are the keys that other options have set."""
        from testbed.scenario.variation import DEFAULT, full_key, value_in

        vary: dict[str, list[str]] = {}
        for text in self.vary or ():
            name, _, values = text.partition("=")
            if not (name.strip() and values.strip()) or "\n" in values or "\r" in values:
                raise InputError(
                    f"--vary takes KEY=A,B, such as links.loss=0,0.1, not {text!r:.60}"
                )
            key = full_key(name)
            if key in vary or value_in(others, key) != DEFAULT:
                raise InputError(f"{key} is varied, so give it only once")
            vary[key] = [each.strip() for each in next(csv.reader([values], skipinitialspace=True))]
        return given(vary=vary, baseline=self.baseline, measure=self.measure)


@dataclass(frozen=True)
class ExecutionOptions:
    """Where and how the run is carried out, which changes none of its settings."""

    fail_if_worse: GateOption = None
    at_once: AtOnceOption = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None
    resume: Annotated[
        bool, Option("--resume", help="Do not complain if DIR holds this run, already finished.")
    ] = False


def _set_by_user(options: dict[str, Any]) -> dict[str, Any]:
    """Leave out the switches that are off too, so that a scenario file may turn them on."""
    return given(**{name: value for name, value in options.items() if value is not False})

"""`loadmesh run`."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from testbed.cli.common import comma_list, given
from testbed.cli.options import (
    DAEMON_HELP,
    DAEMON_NAMES,
    MAP_HELP,
    POLICY_NAMES,
    ArmsOption,
    AtOnceOption,
    BackendOption,
    ColumnsOption,
    EncodingOption,
    FailureRateOption,
    FormatOption,
    GateOption,
    HelloOption,
    JsonOption,
    LinkShareOption,
    MediumOption,
    MultipathOption,
    SeedOption,
    SlowdownOption,
    TrafficOption,
    WeightOption,
    complete_map,
    one_of,
)
from topologies.errors import InputError

if TYPE_CHECKING:
    from testbed.scenario.settings import Scenario

_FAILURES_HELP = (
    "What to fail, one at a time. mix: every link and router, weighted as real networks have them "
    "fail. mix:N: a sample of N that stands for them all. all: each router that carries traffic "
    "and whose loss leaves the map connected. top:N: the N busiest of those. METRIC:top:N: ranked "
    "by a measure of `loadmesh centrality`. links:top:N: the busiest links. cut:top:N: routers "
    "whose loss splits the map. A,B: these routers. A~B: that link. A+B: both at once. none: "
    "nothing.  [default: all]"
)
_FAULT_HELP = (
    "How it fails. silent: nothing passes, but the links stay up. carrier: the links go down. "
    "stop: the daemon exits cleanly. restart: it is killed, and returns. flap: silent three "
    "times. one-way: a link A~B loses all that A sends.  [default: silent]"
)


def run(
    sources: Annotated[
        list[str],
        Argument(
            metavar="SOURCE...",
            help=f"{MAP_HELP} Give one or several, or one TOML file that describes the experiment.",
            autocompletion=complete_map,
        ),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the data and the report.")],
    backend: BackendOption = None,
    daemon: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help=f"The routing daemons to compare. {DAEMON_HELP}  [default: loadmesh]",
            autocompletion=one_of(*DAEMON_NAMES),
        ),
    ] = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="The policies to compare.  [default: uniform,pop]",
            autocompletion=one_of(*POLICY_NAMES),
        ),
    ] = None,
    arms: ArmsOption = None,
    failures: Annotated[str | None, Option(help=_FAILURES_HELP)] = None,
    link_share: LinkShareOption = None,
    fault: Annotated[
        str | None,
        Option(
            help=_FAULT_HELP,
            autocompletion=one_of("silent", "carrier", "stop", "restart", "flap", "one-way"),
        ),
    ] = None,
    repeats: Annotated[
        int | None,
        Option(
            help="How often to try each failure. Three or more narrow the interval.  [default: 1]"
        ),
    ] = None,
    margin: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="Add repeats until each reduction is known to within this; 0.02 is 2 points.",
        ),
    ] = None,
    fail_if_worse: GateOption = None,
    seed: SeedOption = None,
    multipath: MultipathOption = False,
    weight: WeightOption = None,
    map_format: FormatOption = None,
    columns: ColumnsOption = None,
    hello: HelloOption = None,
    medium: MediumOption = None,
    loss: Annotated[
        str | None,
        Option(
            metavar="P|etx|map",
            help="The chance that a link drops a packet, each way. With etx it follows from each "
            "link's cost, read as its expected transmission count (ETX), and with map from the "
            "qualities that the map states.",
        ),
    ] = None,
    wireless: Annotated[
        bool, Option("--wireless", help="Let routers measure link costs from the hellos they lose.")
    ] = False,
    delay: Annotated[
        str | None,
        Option(
            metavar="SECONDS|distance",
            help="The delay of each link. With distance it follows from the map's coordinates.",
        ),
    ] = None,
    rate: Annotated[
        float | None, Option(help="The bits a second that each link carries, each way.")
    ] = None,
    outage_every: Annotated[
        float | None,
        Option(
            help="Let each link pass nothing at random times, so many seconds apart on average."
        ),
    ] = None,
    outage_seconds: Annotated[float | None, Option(help="How long each outage lasts.")] = None,
    traffic: TrafficOption = None,
    failures_per_hour: FailureRateOption = None,
    series: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Replay the maps as snapshots of one network, each of which lasts that long.",
        ),
    ] = None,
    probes: Annotated[
        float | None,
        Option(
            help="Send this many test packets a second in all, to measure real packet loss too."
        ),
    ] = None,
    timeout: Annotated[
        float | None,
        Option(help="Seconds to wait for repair.  [default: 30, or more with slower timers]"),
    ] = None,
    capture: Annotated[
        bool, Option("--capture", help="Keep each trial's routing packets for Wireshark.")
    ] = False,
    slowdown: SlowdownOption = None,
    at_once: AtOnceOption = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Do not complain if DIR holds this run, already finished.")
    ] = False,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Boot a map, fail its links and routers, and report the traffic that is lost.

    Routers notice a dead neighbour when its periodic hello messages stop. The load centrality of a
    router is the traffic between other routers that it carries. A policy decides how often each
    router sends hellos. All but local send as many hellos in total:

    \b
      uniform  every router uses the same interval
      pop      routers with more load centrality send more hellos
      local    like pop, but each router goes by its own load alone
      detour   links send more if their traffic could be rerouted
      confirm  like uniform, but a silent neighbour is asked at once
      best     detour and confirm together
      FILE.py  your own, with a function allocate(view, timers)
      offline-METRIC  like pop, by a measure of `loadmesh centrality`

    One routing daemon with one policy is an arm of the experiment. All arms meet the same
    failures, and each is compared with the first.
    """
    from testbed.scenario.reader import scenario_from

    options = arm_options(daemon, policy, arms) | given(
        backend=backend,
        failures=failures,
        link_share=link_share,
        fault=fault,
        repeats=repeats,
        margin=margin,
        capture=capture or None,
        seed=seed,
        multipath=multipath or None,
        weight=weight,
        map_format=map_format,
        columns=columns,
        encoding=encoding,
        probes=probes,
        timeout=timeout,
        timers=given(hello=hello),
        traffic=traffic,
        failures_per_hour=failures_per_hour,
        series=series,
        slowdown=slowdown,
        links=given(medium=medium, loss=loss, wireless=wireless or None, delay=delay, rate=rate)
        | given(outage_every=outage_every, outage_seconds=outage_seconds),
    )
    scenario = scenario_from(sources, options)
    run_and_show(scenario, out, as_json, resume, scheduler, at_once, fail_if_worse)


def run_and_show(
    scenario: "Scenario",
    out: Path,
    as_json: bool,
    resume: bool = False,
    scheduler: str | None = None,
    at_once: int | None = None,
    fail_if_worse: float | None = None,
) -> None:
    from analysis.results.gate import check_gate
    from testbed.cli.experiments.results import show_and_judge
    from testbed.cli.progress import showing_progress
    from testbed.execution import output_folder, runner
    from testbed.scenario.habits import outlasting_stalls

    if fail_if_worse is not None:
        check_gate(fail_if_worse, len(scenario.all_arms))
        scenario = outlasting_stalls(output_folder.as_begun(scenario, out))
    with keeping_trials(out), showing_progress() as progress:
        results = runner.run(
            scenario, out, resume=resume, scheduler=scheduler, progress=progress, at_once=at_once
        )
    show_and_judge(results, out, as_json, fail_if_worse)
    if not results.result.complete:
        raise Exit(1)


def arm_options(daemon: str | None, policy: str | None, arms: str | None) -> dict[str, Any]:
    """Turn the options that choose arms into keys of a scenario."""
    if arms and (daemon or policy):
        raise InputError("give either --arms, or --daemon and --policy")
    pairs = [
        dict(zip(("daemon", "policy", "update"), arm.split(":", 2), strict=False))
        for arm in comma_list(arms) or []
    ]
    return given(daemons=comma_list(daemon), policies=comma_list(policy), arms=pairs or None)


@contextlib.contextmanager
def keeping_trials(out: Path) -> Iterator[None]:
    """On Ctrl-C, say that nothing is lost."""
    try:
        yield
    except KeyboardInterrupt:
        print(
            f"\ninterrupted. Finished trials are kept: `loadmesh analyze {out}` reports them, "
            "and the same command goes on from there.",
            file=sys.stderr,
        )
        raise Exit(130) from None

"""`loadmesh abc`."""

import functools
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from testbed.cli.common import add_commands, comma_list, given, print_json, print_table
from testbed.cli.options import (
    BackendOption,
    EncodingOption,
    JsonOption,
    MapArgument,
    ReportFolderOption,
    WeightOption,
    one_of,
)
from topologies import InputError, read_map

if TYPE_CHECKING:
    from analysis.abc import Sketch

app = Typer(
    help="""Find busy and failed routers by the traffic that they see.

    A flow is a pair of source and destination addresses. The number of distinct flows that a
    router forwards is its active betweenness cardinality (ABC). It takes no map to measure.
    """,
    no_args_is_help=True,
    rich_markup_mode=None,
)

SaveOption = Annotated[Path | None, Option(metavar="FILE", help="Store the sketch in a new file.")]
FeaturesOption = Annotated[
    str | None,
    Option(metavar="protocol,port", help="Also tell flows apart by protocol or destination port."),
]
ActivityOption = Annotated[
    str | None,
    Option(
        help="How much routers differ in what they send and receive: by a uniform, gaussian or "
        "power-law distribution.  [default: gaussian]",
        autocompletion=one_of("uniform", "gaussian", "power-law"),
    ),
]
NoiseOption = Annotated[
    bool, Option("--noise", help="Vary each router's traffic by up to 20% from count to count.")
]
RateOption = Annotated[float | None, Option(help="Packets a second, in all.  [default: 2000]")]
SecondsOption = Annotated[float | None, Option(help="How long one count lasts.  [default: 5]")]
FailuresOption = Annotated[
    str, Option(help="The routers that fail, as in `loadmesh run`; top:N is the N busiest.")
]
SeedOption = Annotated[int, Option(help="Fixes the random traffic.")]


def count(
    capture: Annotated[
        str, Argument(help="A pcap or pcapng file, gzipped or not, or - for standard input.")
    ],
    features: FeaturesOption = None,
    own: Annotated[
        str | None, Option(metavar="IP,IP", help="Leave out packets from or to these addresses.")
    ] = None,
    precision: Annotated[
        int, Option(help="The sketch takes 2**PRECISION bytes; a larger one is more exact.")
    ] = 12,
    save: SaveOption = None,
    as_json: JsonOption = False,
) -> None:
    """Count the distinct flows in a packet capture.

    A flow is a pair of source and destination addresses. They are counted in a sketch, a small
    counter that is good to about 2% by default and can be stored and merged.
    """
    from analysis.abc import count_capture
    from analysis.record import storage
    from testbed.cli.progress import showing_progress

    if save:
        storage.refuse_existing(save)
    chosen = comma_list(features and features.lower()) or []
    ours = comma_list(own) or []
    with showing_progress("reading the capture"):
        result = count_capture(capture, features=chosen, own=ours, precision=precision)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    facts = {"packets": result.packets, "counted": result.counted, "warnings": result.warnings}
    _show(result.sketch, chosen, save, facts, as_json)


def merge(
    sketches: Annotated[list[Path], Argument(help="Files that `loadmesh abc count --save` wrote.")],
    save: SaveOption = None,
    as_json: JsonOption = False,
) -> None:
    """Count the distinct flows of several stored counts together.

    A flow is a pair of source and destination addresses. A stored count is a sketch, a small
    counter that can be merged with others, so a flow that is in several of them counts once.
    """
    from analysis.abc import Sketch, read_sketch

    loaded = [read_sketch(path) for path in sketches]
    if any(features != loaded[0][1] for _, features in loaded):
        raise InputError("the sketches count different features, so their union would mean nothing")
    _show(functools.reduce(Sketch.merged, [s for s, _ in loaded]), loaded[0][1], save, {}, as_json)


def _show(
    sketch: "Sketch", features: list[str], save: Path | None, facts: dict[str, Any], as_json: bool
) -> None:
    from analysis.abc import save_sketch

    if save:
        save_sketch(save, sketch, features)
    bounds = [sketch.estimate * (1 + side * 3 * sketch.standard_error) for side in (-1, 1)]
    if as_json:
        print_json(
            {"abc": sketch.estimate, "standard_error": sketch.standard_error, "bounds": bounds}
            | facts
        )
        return
    print(
        f"ABC {sketch.estimate:,.0f} distinct flows "
        f"(three standard errors: {bounds[0]:,.0f} to {bounds[1]:,.0f})"
    )
    if facts:
        print(f"{facts['counted']:,} of {facts['packets']:,} packets counted")


def run(
    source: MapArgument,
    out: ReportFolderOption,
    backend: BackendOption = None,
    failures: FailuresOption = "top:5",
    repeats: Annotated[int, Option(help="How often to try each failure.")] = 1,
    rate: RateOption = None,
    seconds: SecondsOption = None,
    activity: ActivityOption = None,
    noise: NoiseOption = False,
    features: FeaturesOption = None,
    seed: SeedOption = 0,
    weight: WeightOption = None,
    as_json: JsonOption = False,
) -> None:
    """Send traffic through a map, fail routers, and count the flows through each.

    A flow is a pair of source and destination addresses. Each router counts the distinct flows
    that it forwards, before any failure and after each.
    """
    from testbed.cli.experiments.run import run_and_show
    from testbed.scenario.reader import scenario_from

    abc = given(
        rate=rate, seconds=seconds, activity=activity, noise=noise, features=comma_list(features)
    )
    options = given(backend=backend, failures=failures, repeats=repeats, seed=seed, weight=weight)
    run_and_show(
        scenario_from([source], options | {"policies": "uniform", "abc": abc}), out, as_json
    )


def train(
    source: MapArgument,
    out: Annotated[Path, Option(metavar="FILE", help="A new file for the model.")],
    failures: FailuresOption = "top:5",
    sensors: Annotated[
        int | None, Option(help="How many sensors to choose.  [default: a quarter of the routers]")
    ] = None,
    rate: RateOption = None,
    seconds: SecondsOption = None,
    activity: ActivityOption = None,
    noise: NoiseOption = False,
    seed: SeedOption = 0,
    weight: WeightOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Learn to tell which router has failed from the flows that a few others see.

    A flow is a pair of source and destination addresses. This simulates each failure on the map,
    and chooses as sensors the routers whose flow counts tell the failures apart best. Give it the
    same traffic options as `loadmesh abc run`.
    """
    from analysis.abc.locator import Locator
    from analysis.record import storage
    from testbed.cli.progress import showing_progress
    from testbed.scenario.failures import plan_failures
    from testbed.scenario.reader import validate

    storage.refuse_existing(out)
    abc = given(rate=rate, seconds=seconds, activity=activity, noise=noise)
    scenario = validate({"maps": source, "failures": failures, "seed": seed, "abc": abc})
    network = read_map(source, weight=weight, encoding=encoding).largest_component()
    suspects = [failure.name for failure in plan_failures(scenario, network)]
    wanted = max(1, len(network.nodes) // 4) if sensors is None else sensors
    assert scenario.abc
    with showing_progress("training"):
        locator = Locator.train(
            network, suspects, wanted, scenario.abc.model(seed), scenario.abc.transactions
        )
    locator.save(out)
    print(f"Suspects: {', '.join(locator.suspects)}\nSensors: {', '.join(locator.sensors)}")


def locate(
    folder: Annotated[Path, Argument(help="A folder that `loadmesh abc run` wrote.")],
    model: Annotated[Path, Option(metavar="FILE", help="A file that `loadmesh abc train` wrote.")],
    as_json: JsonOption = False,
) -> None:
    """Name the failed router in a run, from a few routers' flow counts alone.

    A flow is a pair of source and destination addresses. The routers to read, and what each failure
    does to their counts, come from the model.
    """
    from analysis import Results
    from analysis.abc.locator import Locator
    from testbed.cli.progress import showing_progress
    from testbed.scenario.reader import validate

    with showing_progress("reading the run and the model"):
        results, locator = Results(folder), Locator.read(model)
        windows = results.abc
    scenario = validate(results.record.scenario)
    if scenario.abc is None or windows.empty:
        raise InputError(f"{folder} holds no flow counts; make it with `loadmesh abc run`")
    offered = scenario.abc.model(scenario.seed)._asdict() | {
        "transactions": scenario.abc.transactions
    }
    if offered != locator.traffic:
        print(f"warning: trained on {locator.traffic}, but the run had {offered}", file=sys.stderr)
    verdicts = []
    windows = windows.fillna({"trial": -1, "failure": ""}).groupby(
        ["arm", "trial", "failure", "window"]
    )
    for (_, trial, failure, _), rows in windows:
        named = locator.locate(dict(zip(rows["router"], rows["abc"], strict=True)))
        verdicts.append(
            {"trial": int(trial) if failure else None, "failed": failure or None, "named": named}
        )
    failed = [verdict for verdict in verdicts if verdict["failed"]]
    right = sum(verdict["named"] == verdict["failed"] for verdict in failed)
    if as_json:
        print_json(
            {
                "sensors": locator.sensors,
                "failures": len(failed),
                "correct": right,
                "windows": verdicts,
            }
        )
        return
    print_table(
        ["trial", "failed", "named"],
        (["–" if x is None else x for x in v.values()] for v in verdicts),
    )
    print(f"{right} of {len(failed)} failures named correctly, from {len(locator.sensors)} sensors")


def study(
    source: MapArgument,
    out: ReportFolderOption,
    transactions: Annotated[
        int, Option(min=100, max=10_000_000, help="Packets in one count.")
    ] = 200_000,
    intervals: Annotated[int, Option(min=20, max=2000, help="Counts of each case.")] = 200,
    activity: ActivityOption = None,
    seed: SeedOption = 0,
    weight: WeightOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Simulate on a large map how well flow counts find busy and failed routers.

    A flow is a pair of source and destination addresses. The report shows how exact the counts are,
    how soon a walk through the network finds the busiest routers, and how well classifiers detect
    and locate failures.
    """
    from analysis.abc.study import Study
    from analysis.record import storage
    from analysis.report.abc_study_report import write_study_report
    from testbed.cli.progress import showing_progress
    from testbed.scenario.reader import validate

    storage.refuse_existing(out)
    settings = validate({"maps": source, "seed": seed, "abc": given(activity=activity)}).abc
    network = read_map(source, weight=weight, encoding=encoding).largest_component()
    assert settings
    experiments = Study(network, settings.model(seed), transactions, intervals)
    with showing_progress(unit="experiments") as progress:
        summary = experiments.summary(progress)
        finding = write_study_report(experiments, summary, out)
    print_json(summary) if as_json else print(f"{finding}\nReport: {out / 'report.html'}")


add_commands(app, count, merge, run, train, locate, study)

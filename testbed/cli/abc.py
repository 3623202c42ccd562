"""`loadmesh abc`."""

import functools
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from testbed.cli.common import (
    Encoding,
    Json,
    Source,
    Weight,
    given,
    print_json,
    print_table,
    words,
)
from topologies import InputError, load

if TYPE_CHECKING:
    from analysis.abc import Sketch

app = Typer(
    help="Active betweenness cardinality: distinct flows through a router.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Save = Annotated[Path | None, Option(metavar="FILE", help="Store the sketch in a new file.")]
Features = Annotated[str | None, Option(metavar="protocol,port", help="Add these to the pair.")]
Levels = Annotated[str | None, Option(help="uniform, gaussian or power-law.  [default: gaussian]")]
Noise = Annotated[bool, Option("--noise", help="Vary the levels by 0.8 to 1.2 in each window.")]
Rate = Annotated[float | None, Option(help="Packets a second, in all.  [default: 2000]")]
Seconds = Annotated[float | None, Option(help="The length of a window.  [default: 5]")]
Failures = Annotated[str, Option(help="As for `loadmesh run`.")]
Out = Annotated[Path, Option(metavar="DIR", help="A new folder.")]


@app.command()
def count(
    capture: Annotated[str, Argument(help="A pcap or pcapng file, gzipped or not; - for stdin.")],
    features: Features = None,
    own: Annotated[str | None, Option(metavar="IP,IP", help="Leave out these addresses.")] = None,
    precision: Annotated[int, Option(help="The sketch has 2**PRECISION registers.")] = 12,
    save: Save = None,
    as_json: Json = False,
) -> None:
    """Count the distinct (source, destination) pairs in a capture."""
    from analysis import storage
    from analysis.abc import count_capture

    if save:
        storage.refuse_existing(save)
    chosen = words(features and features.lower()) or []
    result = count_capture(capture, features=chosen, own=words(own) or [], precision=precision)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    facts = {"packets": result.packets, "counted": result.counted, "warnings": result.warnings}
    _show(result.sketch, chosen, save, facts, as_json)


@app.command()
def merge(sketches: list[Path], save: Save = None, as_json: Json = False) -> None:
    """Count the union of stored sketches."""
    from analysis.abc import Sketch, load_sketch

    loaded = [load_sketch(path) for path in sketches]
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
        f"ABC {sketch.estimate:,.0f} (three standard errors: {bounds[0]:,.0f} to {bounds[1]:,.0f})"
    )
    if facts:
        print(f"{facts['counted']:,} of {facts['packets']:,} packets counted")


@app.command()
def run(
    source: Source,
    out: Out,
    backend: Annotated[str, Option(metavar="mininet|sim")] = "mininet",
    failures: Failures = "top:5",
    repeats: int = 1,
    rate: Rate = None,
    seconds: Seconds = None,
    activity: Levels = None,
    noise: Noise = False,
    features: Features = None,
    seed: int = 0,
    weight: Weight = None,
    as_json: Json = False,
) -> None:
    """Send modelled traffic through a network with a tap in each router, and fail routers."""
    from testbed.cli.runs import run_and_show
    from testbed.scenario_file import scenario_from

    abc = given(
        rate=rate, seconds=seconds, activity=activity, noise=noise, features=words(features)
    )
    options = given(backend=backend, failures=failures, repeats=repeats, seed=seed, weight=weight)
    run_and_show(
        scenario_from([source], options | {"policies": "uniform", "abc": abc}), out, as_json
    )


@app.command()
def train(
    source: Source,
    out: Annotated[Path, Option(metavar="FILE", help="A new file for the model.")],
    failures: Failures = "top:5",
    sensors: Annotated[int | None, Option(help="[default: a quarter of the routers]")] = None,
    rate: Rate = None,
    seconds: Seconds = None,
    activity: Levels = None,
    noise: Noise = False,
    seed: int = 0,
    weight: Weight = None,
    encoding: Encoding = None,
) -> None:
    """Learn, from simulated intervals, to name the failed router. Use the run's traffic options."""
    from analysis import storage
    from analysis.abc.locator import Locator
    from testbed.failures import plan_failures
    from testbed.scenario_file import validate

    storage.refuse_existing(out)
    abc = given(rate=rate, seconds=seconds, activity=activity, noise=noise)
    scenario = validate({"maps": source, "failures": failures, "seed": seed, "abc": abc})
    network = load(source, weight=weight, encoding=encoding).largest_component()
    suspects = [failure.name for failure in plan_failures(scenario, network)]
    wanted = max(1, len(network.nodes) // 4) if sensors is None else sensors
    assert scenario.abc
    locator = Locator.train(
        network, suspects, wanted, scenario.abc.model(seed), scenario.abc.transactions
    )
    locator.save(out)
    print(f"Suspects: {', '.join(locator.suspects)}\nSensors: {', '.join(locator.sensors)}")


@app.command()
def locate(
    folder: Annotated[Path, Argument(help="A folder that `loadmesh abc run` wrote.")],
    model: Annotated[Path, Option(metavar="FILE", help="From `loadmesh abc train`.")],
    as_json: Json = False,
) -> None:
    """Name the failed router in each window of a run, from the sensors' counts alone."""
    from analysis import Results
    from analysis.abc.locator import Locator
    from testbed.scenario_file import validate

    results, locator = Results(folder), Locator.load(model)
    scenario = validate(results.record.scenario)
    if scenario.abc is None or results.abc.empty:
        raise InputError(f"{folder} holds no ABC counts; make it with `loadmesh abc run`")
    offered = scenario.abc.model(scenario.seed)._asdict() | {
        "transactions": scenario.abc.transactions
    }
    if offered != locator.traffic:
        print(f"warning: trained on {locator.traffic}, but the run had {offered}", file=sys.stderr)
    verdicts = []
    windows = results.abc.fillna({"trial": -1, "failure": ""}).groupby(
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


@app.command()
def study(
    source: Source,
    out: Out,
    transactions: Annotated[int, Option(min=100, max=10_000_000, help="In an interval.")] = 200_000,
    intervals: Annotated[int, Option(min=20, max=2000, help="For each case.")] = 200,
    activity: Levels = None,
    seed: int = 0,
    weight: Weight = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """The paper's off-line experiments: accuracy, searches, detection, location, noise."""
    from analysis import storage
    from analysis.abc.study import Study
    from analysis.report.abc_study_report import write_study_report
    from testbed.cli.progress import showing_progress
    from testbed.scenario_file import validate

    storage.refuse_existing(out)
    settings = validate({"maps": source, "seed": seed, "abc": given(activity=activity)}).abc
    network = load(source, weight=weight, encoding=encoding).largest_component()
    assert settings
    experiments = Study(network, settings.model(seed), transactions, intervals)
    with showing_progress("experiments") as progress:
        summary = experiments.summary(progress)
    finding = write_study_report(experiments, summary, out)
    print_json(summary) if as_json else print(f"{finding}\nReport: {out / 'report.html'}")

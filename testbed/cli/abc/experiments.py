"""`loadmesh abc run` and `study`."""

from typing import Annotated

from typer import Option

from testbed.cli.abc.options import (
    ActivityOption,
    FailuresOption,
    FeaturesOption,
    NoiseOption,
    RateOption,
    SecondsOption,
    SeedOption,
)
from testbed.cli.common import comma_list, given, print_finding, print_notes
from testbed.cli.experiments.run_options import ExecutionOptions
from testbed.cli.options import (
    BackendOption,
    ClockOption,
    FamilyOption,
    JsonOption,
    MapArgument,
    MapOptions,
    ReportFolderOption,
)

_TransactionsOption = Annotated[
    int,
    Option(
        min=100,
        max=10_000_000,
        help="Packets in one count; more for detection, until it is steady.",
    ),
]


def run(
    source: MapArgument,
    out: ReportFolderOption,
    *,
    backend: BackendOption = None,
    clock: ClockOption = None,
    family: FamilyOption = None,
    failures: FailuresOption = "top:5",
    repeats: Annotated[int, Option(help="How often to try each failure.")] = 1,
    rate: RateOption = None,
    seconds: SecondsOption = None,
    activity: ActivityOption = None,
    noise: NoiseOption = False,
    features: FeaturesOption = None,
    seed: SeedOption = 0,
    reading: MapOptions,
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
    options = given(backend=backend, clock=clock, failures=failures, repeats=repeats, seed=seed)
    options |= given(family=family) | reading.scenario_keys()
    scenario = scenario_from([source], options | {"policies": "uniform", "abc": abc})
    run_and_show(scenario, out, ExecutionOptions(), as_json)


def study(
    source: MapArgument,
    out: ReportFolderOption,
    *,
    transactions: _TransactionsOption = 200_000,
    intervals: Annotated[int, Option(min=20, max=2000, help="Counts of each case.")] = 200,
    folds: Annotated[int, Option(min=2, help="The parts of a cross-validation.")] = 10,
    activity: ActivityOption = None,
    seed: SeedOption = 0,
    reading: MapOptions,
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
    network = reading.read(source).largest_component()
    assert settings
    print_notes(network.notes)
    experiments = Study(network, settings.model(seed), transactions, intervals, folds)
    with showing_progress(unit="experiments") as progress:
        summary = experiments.summary(progress)
        finding = write_study_report(experiments, summary, out)
    print_finding(summary, finding, out, as_json)

"""`loadmesh run`."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from typer import Exit

from testbed.cli.experiments.run_options import (
    ArmOptions,
    ExecutionOptions,
    ExperimentOptions,
    LinkOptions,
    RunFolderOption,
    SourcesArgument,
    StudyOptions,
)
from testbed.cli.options import JsonOption, MapOptions

if TYPE_CHECKING:
    from testbed.scenario.settings import Scenario


def run(
    sources: SourcesArgument,
    out: RunFolderOption,
    arms: ArmOptions,
    experiment: ExperimentOptions,
    study: StudyOptions,
    links: LinkOptions,
    reading: MapOptions,
    execution: ExecutionOptions,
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

    keys = arms.scenario_keys() | experiment.scenario_keys() | links.scenario_keys()
    keys |= study.scenario_keys(keys)
    run_and_show(scenario_from(sources, keys | reading.scenario_keys()), out, execution, as_json)


def run_and_show(scenario: "Scenario", out: Path, how: ExecutionOptions, as_json: bool) -> None:
    from analysis.results.gate import check_gate
    from testbed.cli.experiments.results import show_and_judge
    from testbed.cli.progress import showing_progress
    from testbed.execution import output_folder, runner
    from testbed.scenario.habits import outlasting_stalls
    from testbed.scenario.reader import variants

    if how.fail_if_worse is not None:
        runs = variants(scenario)
        check_gate(how.fail_if_worse, min(len(each.all_arms) for each in runs))
        scenario = outlasting_stalls(output_folder.as_begun(scenario, out), runs)
    with keeping_trials(out), showing_progress() as progress:
        results = runner.run(
            scenario,
            out,
            resume=how.resume,
            scheduler=how.scheduler,
            progress=progress,
            at_once=how.at_once,
        )
    show_and_judge(results, out, as_json, how.fail_if_worse)
    if not results.result.complete:
        raise Exit(1)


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

"""How often a run's 95% intervals hold the true figure, over many simulated seeds.

For a sample of the mix, the truth about a failure comes from whole mixes with other seeds.
Otherwise, and for the day's loss, it is the mean over all seeds.
"""

import argparse
import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis import Results
from analysis.loss.statistics import Estimate
from analysis.record.problems import Problem
from analysis.record.run_record import RunRecord
from analysis.results.arm.undelivered import Undelivered
from analysis.results.model import RunResult
from testbed import Scenario
from testbed.execution.dispatch import Dispatcher, Outcome
from testbed.execution.division import missing_jobs
from testbed.execution.job import Job
from testbed.execution.output_folder import open_record
from testbed.execution.workers import Workers
from testbed.scenario.plan import make_plan
from topologies import read_map

_WHOLE_MIXES = 8


def simulate(scenario: Scenario, seeds: range) -> list[RunResult]:
    """Run every seed, all on one set of workers."""
    topology = read_map(scenario.maps[0])
    work: list[tuple[Job, RunRecord]] = []

    def store(position: int, outcome: Outcome) -> None:
        assert not isinstance(outcome, Problem), outcome
        work[position][1].write(outcome)

    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            plan = make_plan(scenario.model_copy(update={"seed": seed}), topology)
            record = open_record(Path(folder, str(seed)), plan)
            work += [(job, record) for job in missing_jobs(plan, record)]
        with Workers(emulating=False) as workers:
            Dispatcher(workers, None).run([job for job, _ in work], store)
        return [Results(Path(folder, str(seed))).result for seed in seeds]


def figures(
    runs: list[RunResult], references: list[RunResult], arm: int
) -> Iterator[tuple[str, list[Estimate], float]]:
    """Yield each figure's name, its estimate in each run, and its true value."""

    def of(some: list[RunResult], number: int = arm) -> list[Undelivered]:
        return [run.arms[number].undelivered for run in some]

    def mean(estimates: list[Estimate]) -> float:
        return float(np.mean([each.value or 0.0 for each in estimates]))

    base, own = (mean([each.per_failure for each in of(references, n)]) for n in (0, arm))
    yield "a failure's loss", [each.per_failure for each in of(runs)], own
    if arm:
        yield "the reduction", [each.reduction for each in of(runs)], 1 - own / base
    if runs[0].failures_per_hour is not None:
        days = [each.per_day for each in of(runs)]
        yield "a day's loss", days, mean(days)


def held(estimates: list[Estimate], truth: float) -> int:
    """Count the intervals that hold the true figure."""
    return sum(bounds.low <= truth <= bounds.high for _, bounds in estimates if bounds)


def describe(estimates: list[Estimate], truth: float) -> str:
    intervals = [each.interval for each in estimates if each.interval]
    half_width = np.median([high - low for low, high in intervals]) / 2
    values = [each.value or 0.0 for each in estimates]
    return (
        f"holds {truth:.5g} in {held(estimates, truth)} of {len(estimates)}, with a median "
        f"half-width of {half_width:.3g}; the estimates' mean is {np.mean(values):.5g}, and "
        f"their standard deviation {np.std(values, ddof=1):.3g}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+")
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--failures", default="mix:12")
    parser.add_argument("--repeats", type=int, nargs="+", default=[1])
    parser.add_argument("--policies", nargs="+", default=["uniform", "pop", "best"])
    parser.add_argument("--loss", type=float, default=0.0, help="and the links are then wireless")
    parser.add_argument("--wired", action="store_true", help="even if they are lossy")
    parser.add_argument("--failures-per-hour", type=float, default=1.0)
    settings = vars(parser.parse_args())
    sources, seeds, all_repeats = map(settings.pop, ("maps", "seeds", "repeats"))
    loss = settings.pop("loss")
    is_wired = settings.pop("wired")
    settings["links"] = {"loss": loss, "wireless": bool(loss) and not is_wired}
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    for source in sources:
        keys = settings | {"maps": source, "backend": "sim"}
        whole = []
        if keys["failures"].startswith("mix:"):
            mix = Scenario.model_validate(keys | {"failures": "mix", "failures_per_hour": None})
            whole = simulate(mix, range(seeds, seeds + _WHOLE_MIXES))
        for repeats in all_repeats:
            runs = simulate(Scenario.model_validate(keys | {"repeats": repeats}), range(seeds))
            for number, arm in enumerate(runs[0].arms):
                for name, estimates, truth in figures(runs, whole or runs, number):
                    subject = f"{source}, {repeats} repeat(s), {arm.name}, {name}"
                    print(f"{subject}: {describe(estimates, truth)}", flush=True)


if __name__ == "__main__":
    main()

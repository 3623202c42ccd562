"""How often a run's 95% intervals hold the long-run reduction, over many simulated seeds."""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from analysis import Results
from testbed import Scenario
from testbed.execution.dispatch import Dispatcher, Outcome, Problem
from testbed.execution.job import missing_jobs
from testbed.execution.output_folder import open_record
from testbed.execution.workers import Workers
from testbed.scenario.plan import make_plan
from topologies import read_map

_FIGURES = {"loss_reduction": "ci95", "path_seconds_reduction": "path_seconds_ci95"}


def simulate(scenario: Scenario, seeds: int, folder: Path) -> pd.DataFrame:
    """Run every seed, all on one set of workers, and return a row for each compared arm."""
    topology, work = read_map(scenario.maps[0]), []
    for seed in range(seeds):
        plan = make_plan(scenario.model_copy(update={"seed": seed}), topology)
        record = open_record(folder / str(seed), plan)
        work += [(job, record) for job in missing_jobs(plan, record)]

    def store(position: int, outcome: Outcome) -> None:
        assert not isinstance(outcome, Problem), outcome
        work[position][1].write(outcome)

    with Workers(emulating=False) as workers:
        Dispatcher(workers, None).run([job for job, _ in work], store)
    return pd.concat([Results(folder / str(seed)).arms[1:] for seed in range(seeds)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+")
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--failures", default="top:4")
    parser.add_argument("--repeats", type=int, nargs="+", default=[1, 3])
    parser.add_argument("--policies", nargs="+", default=["uniform", "pop", "best"])
    parser.add_argument("--loss", type=float, default=0.0, help="and the links are then wireless")
    options = parser.parse_args()
    for source in options.maps:
        runs = {}
        for repeats in options.repeats:
            settings = {
                "maps": source,
                "backend": "sim",
                "failures": options.failures,
                "policies": options.policies,
                "repeats": repeats,
                "links": {"loss": options.loss, "wireless": bool(options.loss)},
            }
            with tempfile.TemporaryDirectory() as folder:
                runs[repeats] = simulate(
                    Scenario.model_validate(settings), options.seeds, Path(folder)
                )
        for repeats, arms in runs.items():
            for name, rows in arms.groupby("name", sort=False):
                for figure, interval in _FIGURES.items():
                    mean, bounds = rows[figure].mean(), pd.DataFrame(rows[interval].tolist())
                    covered = ((bounds[0] <= mean) & (mean <= bounds[1])).sum()
                    print(
                        f"{source}, {repeats} repeat(s), {name}: {interval} holds the mean of "
                        f"{mean:.1%} in {covered} of {len(rows)}; its median half-width is "
                        f"{(bounds[1] - bounds[0]).median() / 2:.1%}, and the figure's standard "
                        f"deviation {rows[figure].std():.1%}",
                        flush=True,
                    )


if __name__ == "__main__":
    main()

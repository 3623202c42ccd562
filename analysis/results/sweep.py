"""The figures of a sweep, which runs one scenario with several values for one or two keys."""

import itertools
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.record import storage
from analysis.record.stored import Stored
from analysis.results.campaign import kind_of_run
from analysis.results.run import rows_of_arms
from analysis.results.sweep_result import Step, SweepResult, Value, labelled

FORMAT = 1
INDEX = "sweep.json"


class _Index(Stored):
    vary: dict[str, list[Value]]
    runs: list[str]


class SweepResults:
    """The results of a scenario that varies one or two keys. Each table has a column for each.

    Args:
        folder: A folder that `run` wrote for such a scenario.
        traffic: Weigh loss by this traffic, written as in a scenario, instead of the run's own.
        failures_per_hour: Work out the expected loss a day for this rate, instead of the run's.
        baseline: Compare the other arms with this one, which then comes first.

    Attributes:
        runs: The `Results` or `CampaignResults` at each value, by the name of their folder.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:4", backend="sim", vary={"timers.hello": [1, 2]})
    >>> _ = loadmesh.run(scenario, "out", report=False)
    >>> loadmesh.SweepResults("out").gains["timers.hello"].tolist()
    [1.0, 1.0, 2.0, 2.0]
    """

    def __init__(
        self,
        folder: str | Path,
        *,
        traffic: str | Path | None = None,
        failures_per_hour: float | None = None,
        baseline: str | None = None,
    ) -> None:
        self.folder = Path(folder)
        path = self.folder / INDEX
        index = _Index.of(storage.read_index(path, FORMAT, "runs"), path)
        self._vary = index.vary
        combinations = list(itertools.product(*index.vary.values()))
        if len(index.vary) not in (1, 2) or not 0 < len(combinations) == len(index.runs):
            raise storage.DamagedError(path, "it has not one run for each of its values")
        self._settings = {
            name: dict(zip(index.vary, values, strict=True))
            for name, values in zip(index.runs, combinations, strict=True)
        }
        folders = {name: self.folder / "runs" / name for name in index.runs}
        self.runs = {
            name: kind_of_run(each)(
                each, traffic=traffic, failures_per_hour=failures_per_hour, baseline=baseline
            )
            for name, each in folders.items()
        }

    @cached_property
    def result(self) -> SweepResult:
        """One finding for all values, and each run's own result, as typed objects."""
        runs = self.runs.items()
        steps = [Step(self._settings[name], f"runs/{name}", run.result) for name, run in runs]
        return SweepResult(self._vary, steps)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The same as plain data, as in the sweep's `summary.json`."""
        return self.result.serial() | {"arms": self._rows_of_arms()}

    @cached_property
    def gains(self) -> pd.DataFrame:
        """A row for each arm at each value, with its loss and its reduction over all maps."""
        return pd.DataFrame(self.summary["gains"])

    @cached_property
    def arms(self) -> pd.DataFrame:
        """The `arms` of all runs in one table, with each one's `map`, `nodes` and `links`."""
        return pd.DataFrame(self.summary["arms"])

    @cached_property
    def trials(self) -> pd.DataFrame:
        """The `trials` of all runs in one table."""
        return pd.DataFrame(
            labelled(self._settings[name], row)
            for name, run in self.runs.items()
            for row in run.trials.to_dict("records")
        )

    def _rows_of_arms(self) -> list[dict[str, Any]]:
        return [
            labelled(step.setting, row)
            for step in self.result.steps
            for folder, run in step.runs.items()
            for row in rows_of_arms(run, Path(folder).name if step.is_campaign else run.map)
        ]

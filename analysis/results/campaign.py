"""The figures of a run over several maps."""

from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.progress import counted
from analysis.record import storage
from analysis.record.stored import Stored
from analysis.results.campaign_result import CampaignResult
from analysis.results.finding import renamed
from analysis.results.run import Results, rows_of_arms

FORMAT = 1
INDEX = "campaign.json"


class CampaignIndex(Stored):
    maps: list[str]
    errors: dict[str, str]


def read_index(folder: Path) -> dict[str, Any]:
    return storage.read_index(folder / INDEX, FORMAT, "maps")


class CampaignResults:
    """The results of a run on several maps.

    Args:
        folder: A folder that `run` wrote for several maps.
        traffic: Weigh loss by this traffic, written as in a scenario, instead of the run's own.
        failures_per_hour: Work out the expected loss a day for this rate, instead of the run's.
        baseline: Compare the other arms with this one, which then comes first.

    Attributes:
        runs: Each map's `Results`, by the name of its folder.
        errors: Why a map could not be run, by its source.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps=["ring:4", "ring:5"], backend="sim", policies="uniform")
    >>> _ = loadmesh.run(scenario, "out", report=False)
    >>> loadmesh.CampaignResults("out").arms["map"].tolist()
    ['ring-4', 'ring-5']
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
        index = CampaignIndex.of(read_index(self.folder), self.folder / INDEX)
        self.errors = index.errors
        opened = partial(
            Results, traffic=traffic, failures_per_hour=failures_per_hour, baseline=baseline
        )
        self.runs = {name: opened(self.folder / "maps" / name) for name in index.maps}

    @cached_property
    def result(self) -> CampaignResult:
        """One finding for all maps, and each map's own result, as typed objects."""
        runs = {name: run.result for name, run in counted(self.runs.items(), "analysing the maps")}
        if len({run.map for run in runs.values()}) < len(runs):
            runs = {name: renamed(run, name) for name, run in runs.items()}
        return CampaignResult({f"maps/{name}": run for name, run in runs.items()}, self.errors)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The same as plain data, as in the campaign's `summary.json`."""
        return self.result.serial()

    @cached_property
    def arms(self) -> pd.DataFrame:
        """The `arms` of all maps in one table, with each one's `map`, `nodes` and `links`."""
        return pd.DataFrame(
            row for name, run in self.runs.items() for row in rows_of_arms(run.result, name)
        )

    @cached_property
    def trials(self) -> pd.DataFrame:
        """The `trials` of all maps in one table, with a column `map`."""
        return pd.DataFrame(
            row | {"map": name}
            for name, run in self.runs.items()
            for row in run.trials.to_dict("records")
        )


def kind_of_run(folder: Path) -> type[Results | CampaignResults]:
    return CampaignResults if (folder / INDEX).is_file() else Results

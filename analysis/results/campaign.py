"""The figures of a run over several maps."""

from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.progress import counted
from analysis.record import storage
from analysis.record.stored import Stored
from analysis.results.campaign_result import CampaignResult
from analysis.results.run import Results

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
    ) -> None:
        self.folder = Path(folder)
        index = CampaignIndex.of(read_index(self.folder), self.folder / INDEX)
        self.errors = index.errors
        opened = partial(Results, traffic=traffic, failures_per_hour=failures_per_hour)
        self.runs = {name: opened(self.folder / "maps" / name) for name in index.maps}

    @cached_property
    def result(self) -> CampaignResult:
        """One finding for all maps, and each map's own result, as typed objects."""
        runs = counted(self.runs.items(), "analysing the maps")
        return CampaignResult({f"maps/{name}": run.result for name, run in runs}, self.errors)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The same as plain data, as in the campaign's `summary.json`."""
        return self.result.serial()

    @cached_property
    def arms(self) -> pd.DataFrame:
        """The `arms` of all maps in one table, with a column `map`."""
        return _stack({name: run.arms for name, run in self.runs.items()})

    @cached_property
    def trials(self) -> pd.DataFrame:
        """The `trials` of all maps in one table, with a column `map`."""
        return _stack({name: run.trials for name, run in self.runs.items() if len(run.trials)})


def _stack(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = [row | {"map": name} for name, f in frames.items() for row in f.to_dict("records")]
    return pd.DataFrame(rows)


def open_results(
    folder: str | Path,
    *,
    traffic: str | Path | None = None,
    failures_per_hour: float | None = None,
) -> Results | CampaignResults:
    """Open the results of a run, finished or not. Nothing is written.

    Args:
        folder: A folder that `run` wrote.
        traffic: Weigh loss by this traffic, written as in a scenario, instead of the run's own.
        failures_per_hour: Work out the expected loss a day for this rate, instead of the run's.

    Returns:
        `Results` for one map, and `CampaignResults` for several.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:5", backend="sim", policies="uniform")
    >>> _ = loadmesh.run(scenario, "out", report=False)
    >>> loadmesh.open_results("out").summary["complete"]
    True
    """
    kind = CampaignResults if (Path(folder) / INDEX).is_file() else Results
    return kind(folder, traffic=traffic, failures_per_hour=failures_per_hour)

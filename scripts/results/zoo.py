"""How the gain of each policy is spread over the whole Topology Zoo, and over kinds of map."""

import statistics
import time
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from analysis import CampaignResults
from analysis.record import storage
from analysis.report import plot
from analysis.report.figures import style
from analysis.results.model import RunResult
from scripts.benchmarks.policies.zoo import POLICIES, unseen_maps, zoo_maps
from scripts.benchmarks.tables import gain, markdown
from scripts.results.bench import ROOT, Bench, Blocks
from testbed import Scenario, run
from topologies import Topology

_KINDS = (
    "trees, where nothing can be rerouted",
    "every link has a way round",
    "under half of the links have none",
    "half or more have none",
)
_EMULATED = {
    "our daemon with `uniform`": {"policy": "uniform"},
    "our daemon with `best`": {"policy": "best"},
    "tuned babeld": {"daemon": "babeld-tuned"},
}


def emulated(bench: Bench) -> Blocks:
    began = time.monotonic()
    keys = {"clock": "virtual", "arms": list(_EMULATED.values())}
    results = _run(keys, bench.unused("run"))
    minutes = (time.monotonic() - began) / 60
    with style.styled():
        figure, axes = style.canvas(2.2)
        plot.spread_over_maps(results, axes)
        storage.write_file(ROOT / "docs" / "zoo.png", style.render(figure, "png"))
    arms = [arm for each in results.result.runs.values() for arm in each.arms]
    return {
        "zoo": _spread(results, list(_EMULATED)),
        "zoo-effort": f"{sum(arm.trials for arm in arms):,} trials on {len(results.runs)} maps "
        f"took {minutes:.0f} minutes",
        "zoo-doubts": _doubts(results),
    }


def simulated(bench: Bench) -> Blocks:
    results = _run({"backend": "sim", "policies": POLICIES}, bench.folder / "run")
    titles = [f"`{name}`" for name in POLICIES]
    return {"zoo-simulated": _spread(results, titles), "zoo-kinds": _by_kind(results)}


def _run(keys: dict[str, Any], folder: Path) -> CampaignResults:
    scenario = Scenario.model_validate({"maps": zoo_maps(), "failures": "mix:12"} | keys)
    results = run(scenario, folder, report=False, resume=True)
    assert isinstance(results, CampaignResults) and results.result.complete
    return results


def _spread(results: CampaignResults, titles: list[str]) -> str:
    """Tabulate each arm but the first. `titles` names them all."""
    runs = list(results.result.runs.values())
    overall = [spread for spread in results.result.overall if spread.kind is None]
    rows = []
    for arm, each in enumerate(overall, start=1):
        quantiles = np.quantile(_gains(runs, arm), [0, 0.1, 0.5, 0.9])
        cells = [gain(each.mean_reduction), *map(_percent, quantiles)]
        rows.append([titles[arm], *cells, each.clearly_better, each.clearly_worse])
    header = ["routing", "mean", "least", "10th percentile", "median", "90th"]
    return markdown([*header, "maps clearly better", "clearly worse"], rows)


def _doubts(results: CampaignResults) -> str:
    rows = []
    for arm, title in enumerate(_EMULATED):
        arms = [each.arms[arm] for each in results.result.runs.values()]
        trials = f"{sum(each.trials for each in arms):,}"
        stuck = [each.doubts.not_recovered_trials for each in arms]
        unsettled = sum(each.doubts.unsettled_trials for each in arms)
        rows.append([title, trials, unsettled, sum(stuck), sum(map(bool, stuck))])
    return markdown(["routing", "trials", "began unsettled", "not recovered", "on maps"], rows)


def _by_kind(results: CampaignResults) -> str:
    groups: dict[str, list[RunResult]] = {kind: [] for kind in _KINDS}
    unseen = {name.removeprefix("topozoo/") for name in unseen_maps()}
    for each in results.runs.values():
        groups[_kind_of(each.record.topology)].append(each.result)
    groups["all"] = list(results.result.runs.values())
    groups["all that played no part in the design"] = [x for x in groups["all"] if x.map in unseen]
    rows = (
        [kind, len(runs), *(_median(_gains(runs, arm)) for arm in range(1, len(POLICIES)))]
        for kind, runs in groups.items()
    )
    return markdown(["kind of map", "maps", *(f"`{name}`" for name in POLICIES[1:])], rows)


def _kind_of(topology: Topology) -> str:
    bridges = sum(1 for _ in nx.bridges(topology.to_networkx())) / len(topology.links)
    return _KINDS[0 if bridges == 1 else 1 if not bridges else 2 if bridges < 0.5 else 3]


def _gains(runs: list[RunResult], arm: int) -> list[float]:
    found = (each.arms[arm].undelivered.reduction.value for each in runs)
    return [value for value in found if value is not None]


def _median(gains: list[float]) -> str:
    return _percent(statistics.median(gains)) if gains else "–"


def _percent(share: float) -> str:
    return f"{share:z.1%}".replace("-", "\N{MINUS SIGN}")

"""How the gain of each policy is spread over the whole Topology Zoo, and over kinds of map."""

import statistics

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


def measure(bench: Bench) -> Blocks:
    scenario = Scenario(maps=zoo_maps(), backend="sim", policies=POLICIES, failures=["mix:12"])
    results = run(scenario, bench.folder / "run", report=False, resume=True)
    assert isinstance(results, CampaignResults) and results.result.complete
    with style.styled():
        figure, axes = style.canvas(2.6)
        plot.spread_over_maps(results, axes)
        storage.write_file(ROOT / "docs" / "zoo.png", style.render(figure, "png"))
    return {"zoo": _spread(results), "zoo-kinds": _by_kind(results)}


def _spread(results: CampaignResults) -> str:
    runs, rows = list(results.result.runs.values()), []
    for each in (spread for spread in results.result.overall if spread.kind is None):
        quantiles = np.quantile(_gains(runs, POLICIES.index(each.name)), [0, 0.1, 0.5, 0.9])
        cells = [gain(each.mean_reduction), *map(_percent, quantiles)]
        rows.append([f"`{each.name}`", *cells, each.clearly_better, each.clearly_worse])
    header = ["policy", "mean", "least", "10th percentile", "median", "90th"]
    return markdown([*header, "maps clearly better", "clearly worse"], rows)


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

"""The report of `loadmesh rho-study`."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.centrality.rho_study import BASELINE, RhoStudy, against_random_walks
from analysis.record import storage
from analysis.report import pages
from analysis.report.figures import rho_figures as figures
from analysis.report.figures import style
from topologies import Topology

_INTRODUCTION = (
    "Betweenness is a node's share of the shortest paths between the others. Rho-geodesic "
    "betweenness also credits paths that are up to rho hops longer, and so finds the nodes that "
    "stand by to take traffic over. Distance-scaled betweenness counts distant pairs less, and in "
    "random-walk betweenness traffic spreads like an electric current. R² says how well a straight "
    "line fits two measures, and Kendall's W how well they agree on the order of the nodes; both "
    "are 1 at best. Tied nodes share a position. All lengths are in hops."
)


def write_rho_report(
    study: RhoStudy, maps: list[Topology], directed: bool, seed: int | None, folder: Path
) -> dict[str, Any]:
    """Write the report and its tables. With a `seed`, add the experiment on power-law graphs."""
    size = len(maps[0].nodes)
    agreement = study.agreement()
    tables = {"agreement": agreement}
    with style.styled():
        drawn = {
            "correlation": (
                figures.scatter(study, max((size - 1) * (size - 2) / (2 - directed), 1)),
                "Each node's value under each measure, against its betweenness.",
            ),
            "concordance": (figures.concordance(study.concordance()), "Kendall's W of each two."),
            "moves": (
                figures.moves(study.moves()),
                "How far nodes move in the ranking, from one measure to another.",
            ),
            "ties": (
                figures.ties(study),
                "The nodes that share a position under each measure, and the share of the ties "
                "of betweenness that it breaks. Nodes that no path passes stay tied at 0.",
            ),
        }
        if study.snapshots > 1:
            labels = {node: label for each in maps for node, label in each.labels.items()}
            drawn["transit"] = (
                figures.transit(study, labels),
                "How long nodes stay able to carry traffic for others, which a value above 0 "
                f"shows. Below: the {figures.TOP_NODES} of the highest betweenness at the start.",
            )
            drawn["stability"] = figures.stability(study), "How long nodes keep their position."
            means = {
                "mean snapshots above 0": study.snapshots_in_transit().mean(),
                "mean snapshots in one position": study.stability().mean(),
            }
            tables["series"] = pd.DataFrame(means).reset_index(names="measure")
        if seed is not None:
            tables["random"], examples = against_random_walks(seed)
            drawn["power-law"] = (
                figures.power_law_gaps(tables["random"]),
                "How far rho is from random-walk betweenness at any node, on random graphs whose "
                "degrees follow a power law. These do not depend on the map.",
            )
            drawn["power-law-graphs"] = (
                figures.power_law_examples(examples),
                "Some of those graphs. The rule that builds them leaves many nodes in lone pairs.",
            )
        pictures = [style.save(figure, folder, n, text) for n, (figure, text) in drawn.items()]
    values = pd.DataFrame(study.first).reset_index(names="node")
    for name, table in (tables | {"values": values}).items():
        pages.write_table(folder, name, table)
    finding = _finding(maps[0].name, study)
    notes = [*maps[0].notes, *study.notes]
    introduction = _INTRODUCTION + (f" Notes: {'; '.join(notes)}." if notes else "")
    if study.snapshots > 1:
        introduction += f" What is not measured over time is from the first of {len(maps)} maps."
    pages.write_study(
        folder,
        f"{maps[0].name}: ranking by longer paths too",
        introduction,
        finding,
        pictures,
        {name.title(): t for name, t in tables.items()},
    )
    summary = {"format": 1, "maps": [each.name for each in maps], "notes": notes}
    summary |= {name: json.loads(t.to_json(orient="records")) for name, t in tables.items()}
    storage.write_json(folder / "summary.json", summary := summary | {"finding": finding})
    return summary


def _finding(name: str, study: RhoStudy) -> str:
    last = list(study.first)[-1]
    idle = [n for n, x in study.first[BASELINE].items() if not x]
    moved = study.agreement()["share moved"].iloc[-1]
    finding = (
        f"On {name}, {last} puts {moved:.0%} of the nodes in another position than betweenness"
    )
    woken = sum(study.first[last][node] > 0 for node in idle)
    return finding + (
        f", and credits {woken} of the {len(idle)} that no shortest path passes." if idle else "."
    )

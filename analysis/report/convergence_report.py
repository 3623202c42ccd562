"""The report of `loadmesh convergence`."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from analysis.convergence.study import MODELS, TIMES, summarise
from analysis.record import storage
from analysis.report import pages
from analysis.report.figures import style

_NAMES = {"t_nh": "T_NH, next hops", "t_sl": "T_sl, own load", "t_l": "T_l, all loads"}
_TITLES = {"barabasi": "Barabási-Albert", "erdos": "Erdős"}
_INTRODUCTION = (
    "A router's load is the traffic between other routers that it forwards. Here routers learn it "
    "by sending their tables to their neighbours once a round. T_NH is the number of rounds until "
    "a router has its final next hops, T_sl until it knows its own load, and T_l until it knows "
    "everyone's. The diameter D is the number of hops on a network's longest shortest path. "
    "Barabási-Albert graphs have hubs, and in Erdős graphs every link is equally likely. The bound "
    "is that of Maccari et al."
)


def write_convergence_report(nodes: pd.DataFrame, folder: Path) -> dict[str, Any]:
    table = summarise(nodes)
    over = int(table["over_bound"].sum())
    graphs = int(table["graphs"].sum())
    finding = (
        f"Every router knew every load within the published bound, T_NH + 2(D - 1) rounds, on "
        f"{graphs - over} of {graphs} simulated graphs."
    )
    widest = nodes[(nodes["model"] == "erdos") & (nodes["diameter"] == nodes["diameter"].max())]
    with style.styled():
        pictures = [
            style.save(
                _by_diameter(table),
                folder,
                "time-by-diameter",
                "The slowest node's time: means with 99% intervals.",
            ),
            style.save(
                _by_node(widest),
                folder,
                "time-by-node",
                f"All nodes of the Erdős graphs of diameter {nodes['diameter'].max()}.",
            ),
        ]
    pages.write_table(folder, "convergence", table)
    pages.write_study(
        folder,
        "How soon do routers know their load?",
        _INTRODUCTION,
        finding,
        pictures,
        {"Rounds until convergence": table},
    )
    summary = {"format": 1, "finding": finding, "rows": table.to_dict("records")}
    storage.write_json(folder / "summary.json", summary)
    return summary


def _by_diameter(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(6.8, 3), layout="constrained")
    for axes, model in zip(figure.subplots(1, 2, sharey=True), MODELS, strict=True):
        rows = table[table["model"] == model]
        for series, name in enumerate(TIMES):
            look = style.line(series) | style.dots(series) | {"label": _NAMES[name], "capsize": 2}
            axes.errorbar(rows["diameter"], rows[name], rows[f"{name}_ci99"], **look)
        bound = rows["t_nh"] + 2 * (rows["diameter"] - 1)
        axes.plot(rows["diameter"], bound, ":", color=style.GREY, label="bound on T_l")
        axes.set(title=_TITLES[model], xlabel="diameter D", xticks=rows["diameter"], ylim=(0, None))
    figure.axes[0].set_ylabel("rounds")
    figure.axes[0].legend()
    return figure


def _by_node(nodes: pd.DataFrame) -> Figure:
    figure, axes = style.canvas()
    for series, name in enumerate(TIMES):
        shares = nodes[name].astype(int).value_counts(normalize=True).sort_index()
        places = shares.index + (series - 1) * 0.27
        axes.bar(places, shares, 0.27, color=style.colour(series), label=_NAMES[name])
    axes.set(xlabel="round of the last change", ylabel="share of nodes")
    axes.set_xticks(range(int(nodes["t_l"].max()) + 1))
    axes.legend()
    return figure

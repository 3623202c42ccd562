"""The plots of `loadmesh rho-study`."""

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from analysis.centrality.comparison import count_tied
from analysis.centrality.rho_study import BASELINE, POWER_LAW_NODES, RhoStudy
from analysis.report.figures import style

TOP_NODES = 20


def scatter(study: RhoStudy, pairs: float) -> Figure:
    figure, axes = style.canvas(3.6)
    values = pd.DataFrame(study.first) / pairs
    for series, name in enumerate(_few(study)[1:]):
        axes.plot(values[BASELINE], values[name], linestyle="", label=name, **style.dots(series))
    axes.set(xlabel="betweenness, a pair", ylabel="the other measure, a pair")
    axes.legend()
    return figure


def concordance(table: pd.DataFrame) -> Figure:
    figure, axes = style.canvas(3.4, 5.4)
    least = min(float(table.min().min()), 0.9)
    style.shaded_grid(axes, table.to_numpy(), least, 1, digits=3)
    style.name_ticks(axes, table.columns)
    axes.set_yticks(range(len(table)), table.index)
    return figure


def moves(table: pd.DataFrame) -> Figure:
    figure, axes = style.canvas(3.4)
    shares = table.melt().value_counts().div(len(table)).rename("share").reset_index()
    shares = shares.sort_values("share")
    places = shares["variable"].map(table.columns.get_loc)
    drawn = axes.scatter(
        places, shares["value"], c=shares["share"], marker="_", s=900, linewidths=3, vmin=0
    )
    drawn.set_cmap("viridis_r")
    names = [name.replace(" → ", " →\n").replace("-scaled", "-\nscaled") for name in table.columns]
    axes.set_xticks(range(len(names)), names, size=7)
    axes.set(ylabel="positions gained", xlim=(-0.5, len(names) - 0.5))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.colorbar(drawn, ax=axes, label="of the nodes", format=PercentFormatter(1))
    return figure


def ties(study: RhoStudy) -> Figure:
    """Draw the tied nodes themselves, so that there are bars also where no tie is broken."""
    figure, axes = style.canvas(2.6)
    tied = [count_tied(values) for values in study.first.values()]
    bars = axes.bar(
        range(len(tied)), tied, color=[style.GREY, *[style.colour(0)] * (len(tied) - 1)]
    )
    shares = [f"\n{1 - count / tied[0]:.0%} broken" if tied[0] else "" for count in tied[1:]]
    texts = [f"{count}{share}" for count, share in zip(tied, ["", *shares], strict=True)]
    axes.bar_label(bars, texts, size=7)
    style.name_ticks(axes, study.first)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(ylabel="tied nodes", ylim=(0, 1.3 * max(*tied, 1)))
    return figure


def transit(study: RhoStudy, labels: dict[str, str]) -> Figure:
    figure = Figure(figsize=(6.8, 5), layout="constrained")
    counts = study.snapshots_in_transit()
    upper, lower = figure.subplots(2)
    steps = np.arange(study.snapshots + 1)
    top = counts.head(TOP_NODES)
    names = _few(study)
    for series, name in enumerate(names):
        shares = [(counts[name] >= step).mean() for step in steps]
        upper.plot(steps, shares, label=name, **style.line(series))
        if series:
            width = 0.8 / (len(names) - 1)
            places = np.arange(len(top)) - 0.4 + width * (series - 0.5)
            lower.bar(places, top[name] - top[BASELINE], width, color=style.colour(series))
    upper.set(xlabel="snapshots above 0, at least", ylabel="of the nodes", ylim=(0, 1.03))
    upper.yaxis.set_major_formatter(PercentFormatter(1))
    upper.xaxis.set_major_locator(MaxNLocator(integer=True))
    lower.set(
        ylabel="snapshots more than\nunder betweenness", ylim=(0, max(lower.get_ylim()[1], 1))
    )
    lower.yaxis.set_major_locator(MaxNLocator(integer=True))
    style.name_ticks(lower, (labels.get(node, node) for node in top.index))
    figure.legend(loc="outside upper center", ncols=len(names))
    return figure


def stability(study: RhoStudy) -> Figure:
    figure, axes = style.canvas()
    runs = study.stability()
    steps = np.arange(2, study.snapshots + 1)
    for series, name in enumerate(_few(study)):
        shares = [(runs[name] >= step).mean() for step in steps]
        axes.plot(steps, shares, label=name, **style.line(series) | style.dots(series))
    axes.set(xlabel="snapshots in a row in one position, at least", ylabel="of the nodes")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
    return figure


def power_law_gaps(table: pd.DataFrame) -> Figure:
    figure, axes = style.canvas()
    for series, (rho, rows) in enumerate(table.groupby("rho")):
        for kind, dashes in (("greatest", "-"), ("least", ":")):
            looks = {"label": f"{kind}, rho {rho}", "linestyle": dashes} | style.dots(series)
            axes.plot(rows["exponent"], rows[kind], **looks)
    axes.set(xlabel="exponent of the power law", ylabel="difference, a pair")
    axes.legend()
    return figure


def power_law_examples(examples: dict[float, nx.Graph]) -> Figure:
    figure = Figure(figsize=(6.8, 1.9), layout="constrained")
    graphs = {f"exponent {exponent:g}": examples[exponent] for exponent in list(examples)[::2]}
    graphs["a star"] = nx.star_graph(POWER_LAW_NODES - 1)
    for axes, (title, graph) in zip(figure.subplots(1, len(graphs)), graphs.items(), strict=True):
        places = nx.spring_layout(graph, seed=0)
        looks = {"node_size": 4, "node_color": style.colour(0), "edge_color": style.GREY}
        nx.draw_networkx(graph, places, with_labels=False, ax=axes, width=0.5, **looks)
        axes.set_title(title, size=9)
        axes.set_axis_off()
    return figure


def _few(study: RhoStudy) -> list[str]:
    """Name the measures, but of the rhos only the least and the greatest."""
    rhos = [name for name in study.measures if name.startswith("rho")]
    return [name for name in study.measures if name not in rhos[1:-1]]

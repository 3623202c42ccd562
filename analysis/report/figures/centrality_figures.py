"""The pictures of `loadmesh centrality`, beside the map that is coloured by node."""

import math

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from analysis.arrays import Floats
from analysis.report.figures import map_figure, style
from topologies import Topology

_LABELLED = 6
_NAMED_TICKS = 20


def links(topology: Topology, points: Floats, values: Floats, meaning: str) -> Figure:
    figure, axes = map_figure.canvas_for(points)
    map_figure.draw_links(axes, topology, points)
    order, top = np.argsort(values), max(float(values.max()), 1e-9)
    lines = LineCollection(
        [points[list(topology.links[link][:2])] for link in order],
        array=values[order],
        linewidths=0.7 + 3 * values[order] / top,
        cmap="viridis_r",
        norm=PowerNorm(0.6, 0, top),
    )
    axes.add_collection(lines)
    axes.scatter(points[:, 0], points[:, 1], s=6, color="#333333", zorder=3)
    figure.colorbar(lines, ax=axes, label=meaning, shrink=0.7)
    return figure


def monitors(topology: Topology, routers: list[int], coverage: list[float]) -> Figure:
    """Number the monitors on the map, beside the share sampled before any and after each."""
    figure, points = Figure(figsize=(6.8, 3.4), layout="constrained"), map_figure.layout(topology)
    chart, curve = figure.subplots(1, 2, width_ratios=(3, 2))
    map_figure.draw_links(chart, topology, points)
    chart.scatter(points[:, 0], points[:, 1], s=6, color=style.GREY, zorder=2)
    badge = {"boxstyle": "circle,pad=0.2", "facecolor": style.colour(0), "linewidth": 0}
    for number, router in reversed(list(enumerate(routers, 1))):
        x, y = points[router]
        chart.text(x, y, str(number), ha="center", va="center", color="white", size=7, bbox=badge)
    curve.plot(coverage, **style.dots(0))
    curve.set(xlabel="monitors placed", ylabel="traffic sampled", ylim=(0, 1.03))
    curve.yaxis.set_major_formatter(PercentFormatter(1))
    curve.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(routers) <= _NAMED_TICKS // 2:
        names = (topology.label(topology.nodes[router]) for router in routers)
        style.name_ticks(curve, ["before", *(f"{n} {name}" for n, name in enumerate(names, 1))])
    return figure


def against(pairs: Floats, labels: list[str], names: tuple[str, str], r_squared: float) -> Figure:
    """Plot each node by two measures, and name those that lie farthest from the straight line."""
    figure, axes = style.canvas(3.8, 5.0)
    x, y = pairs.T
    axes.plot(x, y, linestyle="", **style.dots(0))
    if not math.isnan(r_squared):
        line = np.polynomial.Polynomial.fit(x, y, 1)
        ends = np.array([x.min(), x.max()])
        axes.plot(ends, line(ends), color=style.GREY, linewidth=1, label=f"R² = {r_squared:.3f}")
        axes.legend(loc="lower right")
        taken: list[Floats] = []
        room = np.ptp(pairs, axis=0) * (0.15, 0.04)
        for node in np.argsort(-np.abs(y - line(x)))[:_LABELLED]:
            if not any((abs(pairs[node] - other) < room).all() for other in taken):
                taken.append(pairs[node])
                name, place = style.shorten(labels[node]), (x[node], y[node])
                axes.annotate(name, place, xytext=(4, 3), textcoords="offset points", size=8)
    axes.set(xlabel=names[0], ylabel=names[1])
    return figure


def growth(added: list[str], paths: list[int]) -> Figure:
    figure, axes = style.canvas()
    axes.plot([min(count, 1e300) for count in paths], **style.dots(0))
    axes.set_yscale("symlog", linthresh=1)
    style.plain_numbers(axes.yaxis)
    axes.set(xlabel="node added to the set", ylabel="shortest paths through all", ylim=(0, None))
    if len(added) <= _NAMED_TICKS:
        style.name_ticks(axes, added)
    return figure

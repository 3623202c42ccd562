"""The pictures of `loadmesh centrality`, beside the map that is coloured by node."""

import math

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from analysis.arrays import Floats
from analysis.report.figures import map_figure, style
from analysis.report.figures.labels import add_label
from topologies import Topology

_LABELLED = 6
_NAMED_TICKS = 20


def links(topology: Topology, points: Floats, values: Floats, meaning: str) -> Figure:
    figure, axes = map_figure.canvas_for(points)
    map_figure.draw_links(axes, topology, points)
    order = np.argsort(values)
    top = max(float(values.max()), 1e-9)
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
    figure = Figure(figsize=(6.8, 3.4), layout="constrained")
    points = map_figure.layout(topology)
    chart, curve = figure.subplots(1, 2, width_ratios=(3, 2))
    map_figure.draw_links(chart, topology, points)
    chart.scatter(points[:, 0], points[:, 1], s=6, color=style.GREY, zorder=2)
    for number, router in enumerate(routers, 1):
        map_figure.add_badge(chart, points[router], number, style.colour(0), "white")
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
        for node in np.argsort(-np.abs(y - line(x)))[:_LABELLED]:
            add_label(axes, pairs[node], style.shorten(labels[node]))
    axes.set(xlabel=names[0], ylabel=names[1])
    return figure


def side_by_side(topology: Topology, pairs: Floats, names: tuple[str, str]) -> Figure:
    """Draw a small map twice, with each node's share of all that each measure gives out."""
    figure = Figure(figsize=(6.8, 3.2), layout="constrained")
    points = map_figure.layout(topology)
    shares = pairs / np.maximum(pairs.sum(axis=0), 1e-12)
    differs = ~np.isclose(*shares.T)
    for axes, own, name in zip(figure.subplots(1, 2), shares.T, names, strict=True):
        map_figure.draw_links(axes, topology, points)
        colours = np.where(differs, style.colour(1), style.GREY)
        axes.scatter(*points.T, s=15 + 120 * own / max(shares.max(), 1e-12), c=colours, zorder=2)
        for node, point, share in zip(topology.nodes, points, own, strict=True):
            label = f"{style.shorten(topology.label(node), 12)}: {share:.1%}"
            add_label(axes, point, label, needed=True, room=1)
        axes.margins(0.15)
        axes.set_title(f"share of all {name}", size=9)
    note = "The orange nodes differ." if differs.any() else "The two agree on every node here."
    figure.supxlabel(note, size=8)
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

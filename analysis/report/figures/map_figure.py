"""Where to draw each router, and the map coloured by a value."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.report.figures import style
from analysis.report.figures.colours import COLOURS
from analysis.report.figures.labels import add_label
from topologies import InputError, Topology

MAX_DRAWN = 3000
_LABELLED = 16


def layout(topology: Topology) -> Floats:
    """Place the routers: by their coordinates if most have any, the rest among their neighbours."""
    size = len(topology.nodes)
    if size > MAX_DRAWN:
        raise InputError(f"{topology.name} has {size:,} nodes; at most {MAX_DRAWN:,} are drawn")
    if 2 * len(set(topology.positions.values())) <= size:
        graph = topology.babel_graph()
        start = nx.spring_layout(graph, weight=None, seed=0)
        if size <= 300 and nx.is_connected(graph):
            start = nx.kamada_kawai_layout(graph, pos=start, weight=None)
        return np.array([start[node] for node in range(size)])
    known = np.array([node in topology.positions for node in topology.nodes])
    points = np.array([topology.positions.get(node, (0.0, 0.0)) for node in topology.nodes])
    if np.abs(points[known, 1]).max() <= 90:
        points[:, 0] *= np.cos(np.radians(points[known, 1].mean()))
    points[~known] = points[known].mean(axis=0)
    for _ in range(30):
        for node in np.flatnonzero(~known):
            if topology.adjacency[node]:
                points[node] = points[list(topology.adjacency[node])].mean(axis=0)
    # Or a leaf without coordinates would hide under its neighbour.
    scatter = np.random.default_rng(0).normal(size=(int((~known).sum()), 2))
    points[~known] += 0.012 * np.ptp(points, axis=0).max() * scatter
    return points


def canvas_for(points: Floats) -> tuple[Figure, Axes]:
    width, height = np.ptp(points, axis=0) + 1e-9
    return style.canvas(height=float(np.clip(5.8 * height / width, 2.5, 5.0)))


def draw_links(axes: Axes, topology: Topology, points: Floats) -> None:
    segments = [points[[a, b]] for a, b, _ in topology.links]
    axes.add_collection(LineCollection(segments, colors="#b8b8b8", linewidths=0.7, zorder=1))
    axes.set_aspect("equal")
    axes.set_axis_off()


def draw_map(
    topology: Topology, points: Floats, values: Floats, meaning: str, named: Sequence[int] = ()
) -> Figure:
    figure, axes = canvas_for(points)
    draw_values(axes, topology, points, values, meaning, named)
    return figure


def draw_values(
    axes: Axes,
    topology: Topology,
    points: Floats,
    values: Floats,
    meaning: str,
    named: Sequence[int] = (),
) -> None:
    """Label the `named` routers, and then those of the highest values, where there is room."""
    draw_links(axes, topology, points)
    order = np.argsort(values)
    top = max(float(values.max()), 1e-9)
    drawn = axes.scatter(
        points[order, 0],
        points[order, 1],
        c=values[order],
        s=(16 + 110 * values[order] / top) * min(1.0, 150 / len(points)) ** 0.5,
        cmap="viridis_r",
        norm=PowerNorm(0.6, 0, top),
        edgecolors="#333333",
        linewidths=0.4,
        zorder=2,
    )
    ranked = [node for node in order[::-1] if values[node] > 0 or len(points) <= _LABELLED]
    for node in list(dict.fromkeys([*named, *ranked]))[:_LABELLED]:
        name_router(axes, points[node], topology.label(topology.nodes[node]))
    axes.figure.colorbar(drawn, ax=axes, label=meaning, shrink=0.7)


def name_router(axes: Axes, point: Floats, label: str) -> None:
    ground = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5}
    add_label(axes, point, style.shorten(label), bbox=ground)


def add_badge(axes: Axes, point: Floats, number: int, colour: str, ink: str) -> None:
    disc = {"boxstyle": "circle,pad=0.2", "facecolor": colour, "linewidth": 0}
    add_label(axes, point, str(number), needed=True, badge=True, size=7, color=ink, bbox=disc)


def mark(figure: Figure, points: Floats, routers: list[int], links: list[tuple[int, int]]) -> None:
    """Pick out some routers and links of a drawn map in red."""
    axes = figure.axes[0]
    red = COLOURS["red"]
    segments = [points[list(link)] for link in links]
    axes.add_collection(LineCollection(segments, colors=red, linewidths=1.2, zorder=1.5))
    size = 190 * min(1.0, 150 / len(points)) ** 0.5
    x, y = points[routers].T
    axes.scatter(x, y, s=size, facecolors="none", edgecolors=red, zorder=1.6, clip_on=False)


def propose(figure: Figure, points: Floats, links: list[tuple[int, int]]) -> None:
    """Draw new links in pink, with their numbers. They bend, or a parallel one would not show."""
    axes = figure.axes[0]
    pink = COLOURS["pink"]
    for number, (a, b) in enumerate(links, 1):
        east, north = points[b] - points[a]
        bulge = (points[a] + points[b]) / 2 + 0.3 * np.array([north, -east])
        steps = np.linspace(0, 1, 21)[:, None]
        curve = (
            (1 - steps) ** 2 * points[a] + 2 * steps * (1 - steps) * bulge + steps**2 * points[b]
        )
        axes.plot(*curve.T, color=pink, linewidth=1.6, linestyle="--", zorder=2.5)
        add_badge(axes, curve[10], number, pink, "black")

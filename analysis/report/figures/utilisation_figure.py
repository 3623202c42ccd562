"""A map whose links are coloured by how full they are."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import PercentFormatter

from analysis.arrays import Floats
from analysis.report.figures.colours import COLOURS
from analysis.report.figures.labels import add_label
from analysis.report.figures.map_figure import name_router
from topologies import Topology

_MARKED = 4  # So many of the links that overflow get their figure.
_NAMED = 16


def draw_utilisation(
    axes: Axes,
    topology: Topology,
    points: Floats,
    links: Sequence[tuple[int, int]],
    shares: Floats,
    down: list[int],
) -> None:
    """`shares` has a value for each of `links`, and `down` lists positions among them."""
    ends = np.array(links)
    order = np.array([link for link in np.argsort(shares, kind="stable") if link not in down], int)
    blues = ListedColormap(colormaps["Blues"](np.linspace(0.25, 0.95, 64)))
    lines = LineCollection(
        list(points[ends[order]]),
        array=shares[order],
        cmap=blues.with_extremes(over=COLOURS["red"]),
        norm=Normalize(0, 1),
        linewidths=0.8 + 2.4 * shares[order].clip(0, 1),
    )
    axes.add_collection(lines)
    failed = list(points[ends[down]])
    axes.add_collection(LineCollection(failed, colors="#333333", linewidths=1.0, linestyles=":"))
    size = 14 * min(1.0, 60 / len(points))
    axes.scatter(points[:, 0], points[:, 1], s=size, color="#333333", zorder=3)
    axes.set_aspect("equal")
    axes.set_axis_off()
    full = [link for link in order[::-1] if shares[link] > 1][:_MARKED]
    ground = {"facecolor": "white", "linewidth": 0, "pad": 0.8}
    for link in full:
        middle = points[ends[link]].mean(axis=0)
        add_label(axes, middle, f"{shares[link]:,.0%}", color=COLOURS["red"], bbox=ground)
    small = range(len(points)) if len(points) <= _NAMED else ()
    for router in list(dict.fromkeys([*ends[full + down].ravel(), *small]))[:_NAMED]:
        name_router(axes, points[router], topology.label(topology.nodes[router]))
    percent = PercentFormatter(1)
    axes.figure.colorbar(
        lines, ax=axes, label="of its capacity", shrink=0.7, extend="max", format=percent
    )

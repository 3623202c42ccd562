"""Loss against control packets and against control bytes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from analysis.report.figures import style
from analysis.report.figures.colours import looks_of
from analysis.report.figures.labels import add_label
from analysis.report.figures.selection import require
from analysis.results.frontier import COSTS, Cost, Frontier, Point


def frontier(found: Frontier, ax: Axes | None = None, *, cost: Cost = "packets") -> Axes:
    """Draw what `run_frontier` found: each arm's loss against its "packets" or its "bytes"."""
    losses = [loss for point in found.points if (loss := found.loss(point).value)]
    require(cost in COSTS, f"the cost is in {' or '.join(COSTS)}, and not in {cost!r}")
    require(losses, "nothing was lost")
    _draw_panel(ax := style.given_or_new(ax), found, cost, floor=min(losses) / 1.4)
    period = f"{'in' if found.failures_per_hour else 'to'} {found.period}"
    ax.set(ylabel=f"traffic lost {period}\n({found.unit})")
    ax.set_ylim(min(losses) / 1.5, max(losses) * 1.6)
    ax.legend(fontsize=8)
    return ax


def draw_frontier(found: Frontier) -> Figure:
    """Draw it for both costs side by side."""
    figure = Figure(figsize=(6.8, 3.6), layout="constrained")
    panels = figure.subplots(1, len(COSTS), sharey=True)
    for axes, cost in zip(panels, COSTS, strict=True):
        frontier(found, axes, cost=cost).legend().remove()
        axes.label_outer()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _draw_panel(axes: Axes, frontier: Frontier, cost: Cost, floor: float) -> None:
    points = frontier.points
    scale, label = (1000, "kB") if cost == "bytes" else (1, cost)

    def place(point: Point) -> tuple[float, float]:
        return point.cost(cost) / scale, frontier.loss(point).value or floor

    best = sorted(place(point) for point in points if point.is_best_for(cost))
    steps = np.array([*best, (1.2 * max(map(place, points))[0], best[-1][1])]).T
    axes.step(*steps, where="post", color="#dddddd", linewidth=5, zorder=0)
    for name, look in looks_of(points).items():
        own = sorted((point for point in points if point.name == name), key=place)
        marks = look.dots() | look.line() | {"linewidth": 1, "label": style.plain(name)}
        axes.plot(*np.array([place(point) for point in own]).T, **marks)
        for point in own:
            if bounds := frontier.loss(point).interval:
                axes.vlines(place(point)[0], *bounds, color=look.colour, linewidth=0.7)
            add_label(axes, place(point), f"{point.hello:g} s", size=7, color=look.colour)
    axes.set(xscale="log", yscale="log", xlabel=f"cost: routing {label} a second")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axis.set_minor_formatter(NullFormatter())

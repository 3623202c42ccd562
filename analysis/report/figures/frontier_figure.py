"""Loss against control packets and against control bytes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from analysis.report.figures import style
from analysis.results.frontier import UNITS


def draw_frontier(points: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(6.8, 3.6), layout="constrained")
    panels = figure.subplots(1, len(UNITS), sharey=True)
    for axes, unit in zip(panels, UNITS, strict=True):
        _draw_panel(axes, points, unit)
    losses = [point["seconds_per_path"] for point in points]
    panels[0].set(ylabel="seconds that a broken path stays broken")
    panels[0].set_ylim(max(min(losses), 1e-3) / 1.5, max(*losses, 1e-3) * 1.6)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _draw_panel(axes: Axes, points: list[dict[str, Any]], unit: str) -> None:
    scale, label = (1000, "kB") if unit == "bytes" else (1, unit)

    def place(point: dict[str, Any]) -> tuple[float, float]:
        return point[f"total_{unit}_per_second"] / scale, point["seconds_per_path"]

    best = sorted(place(point) for point in points if point[f"best_for_{unit}"])
    steps = np.array([*best, (1.2 * max(map(place, points))[0], best[-1][1])]).T
    axes.step(*steps, where="post", color="#dddddd", linewidth=5, zorder=0)
    for series, name in enumerate(dict.fromkeys(point["name"] for point in points)):
        own = sorted((point for point in points if point["name"] == name), key=place)
        marks = style.dots(series) | {"linewidth": 1, "label": name}
        axes.plot(*np.array([place(point) for point in own]).T, **marks)
        for point in own:
            if bounds := point["seconds_per_path_ci95"]:
                axes.vlines(place(point)[0], *bounds, color=style.colour(series), linewidth=0.7)
            text = {"fontsize": 7, "color": style.colour(series), "textcoords": "offset points"}
            axes.annotate(f"{point['hello']:g}", place(point), (4, 2), **text)  # type: ignore[arg-type]
    axes.set(xscale="log", yscale="log", xlabel=f"control {label} a second, all routers")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axis.set_minor_formatter(NullFormatter())

"""The picture of a hunt's finding: its map, and its broken paths over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.loss.history import History
from analysis.network.routes import router_label
from analysis.record.run_record import RunRecord
from analysis.report.figures import map_figure, style
from analysis.report.figures.colours import COLOURS

_LABELLED = 16


def draw_finding(record: RunRecord) -> Figure:
    figure = Figure(figsize=(7.4, 2.7), layout="constrained")
    on_map, over_time = figure.subplots(1, 2, width_ratios=(2, 3))
    _draw_map(figure, on_map, record)
    if record.has_trial(0, record.trials[0]):
        _draw_broken_paths(over_time, record)
    else:
        over_time.text(0.5, 0.5, "The trial was cut short.", ha="center", color=style.GREY)
        over_time.set_axis_off()
    return figure


def _draw_map(figure: Figure, axes: Axes, record: RunRecord) -> None:
    run_map = record.links.map
    events = record.failures[0].events
    routers = sorted({router for event in events for router in event.routers})
    links = sorted({run_map.links[number][:2] for event in events for number in event.links})
    points = map_figure.layout(record.topology)
    map_figure.draw_links(axes, record.topology, points)
    axes.scatter(points[:, 0], points[:, 1], s=28, color=style.GREY, zorder=2)
    axes.margins(0.15)
    map_figure.mark(figure, points, routers, links)
    hit = [*routers, *(end for link in links for end in link)]
    for router in list(dict.fromkeys([*hit, *range(run_map.size)]))[:_LABELLED]:
        map_figure.name_router(axes, points[router], router_label(run_map, router))


def _draw_broken_paths(axes: Axes, record: RunRecord) -> None:
    part = record.read_trial(0, 0)
    events = record.events_in(part)
    paths = record.counted_demand.on_every_path()
    curve = History(record.links, part.tables, events).replay(paths)
    broken = curve.broken.sum(axis=1)
    times = np.append(curve.time, part.facts.duration)
    axes.stairs(
        broken, times, fill=True, color=COLOURS["blue"], linewidth=0.8, edgecolor=COLOURS["blue"]
    )
    for event in events:
        axes.axvline(event.at, color=COLOURS["red"], linestyle=":", linewidth=1)
    if promises := part.facts.promises:
        deadline = events[-1].at + promises.heal_within
        if deadline < part.facts.duration:
            axes.axvline(deadline, color="black", linewidth=1, label="all paths should work")
            style.legend_above(axes)
    axes.set(xlabel="seconds since the first fault", ylabel="broken paths")
    axes.set_ylim(0, max(broken.max(), 1) * 1.05)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))

"""Loss and load centrality over time: at rest, and while a map changes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.loss.broken_paths import Curve
from analysis.report.figures import style
from analysis.results.online_load import load_over_time
from analysis.results.run import Results, measurements_of

_POINTS = 240
_ROUTERS = 4


def loss_at_rest(results: Results) -> Figure:
    figure, axes = style.canvas(2.4)
    for arm, rest in measurements_of(results).rest.items():
        if loss := rest.headline:
            _draw_loss(results, axes, arm, loss.curve, loss.window)
    axes.set(xlabel="seconds in which nothing was made to fail")
    return figure


def while_changing(results: Results, trial: int) -> Figure:
    """Draw each arm's loss, and below it the load of the routers whose load moved most."""
    record, figure = results.record, Figure(figsize=(6.8, 4.8), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    tried = [trials[trial] for trials in measurements_of(results).trials if trial in trials]
    for each in tried:
        loss = each.loss.headline
        _draw_loss(results, above, each.part.arm, loss.curve, loss.duration)
    part = max((each.part for each in reversed(tried)), key=lambda part: "own_load" in part.tables)
    times, true, online = load_over_time(record, part)
    for number, router in enumerate(np.argsort(-true.std(axis=0), kind="stable")[:_ROUTERS]):
        name = style.shorten(record.topology.label(record.topology.nodes[router]))
        below.plot(times, true[:, router], label=f"router {name}", **style.line(number))
        below.plot(times, online[:, router], linestyle="", **style.dots(number))
    below.set(
        xlabel="seconds since the first change",
        ylabel=f"load centrality under {record.arms[part.arm].name}",
        ylim=(0, None),
    )
    below.legend(ncols=_ROUTERS, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _draw_loss(results: Results, axes: Axes, arm: int, curve: Curve, end: float) -> None:
    """Draw means over short steps, so that a brief spike is neither missed nor overdrawn."""
    edges = np.linspace(0, end, _POINTS + 1)
    means = curve.undelivered_between(edges) / np.diff(edges)
    axes.stairs(means, edges, baseline=None, label=results.record.arms[arm].name, **style.line(arm))
    axes.set(ylabel="undelivered traffic" if results.result.traffic else "undelivered paths")
    axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))

"""Loss and load centrality over time: at rest, and while a map changes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.loss.broken_paths import Curve
from analysis.report.figures import style
from analysis.results.online_load import load_over_time
from analysis.results.run import Results, losses_of, rest_curves

_POINTS = 240
_ROUTERS = 4


def loss_at_rest(results: Results) -> Figure:
    figure, axes = style.canvas(2.4)
    for arm, (curve, window) in rest_curves(results).items():
        _draw_loss(results, axes, arm, curve, window)
    axes.set(xlabel="seconds in which nothing was made to fail")
    return figure


def while_changing(results: Results, trial: int) -> Figure:
    """Draw each arm's loss, and below it the load of the routers whose load moved most."""
    record, figure = results.record, Figure(figsize=(6.8, 4.8), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    arms = [arm for arm, losses in enumerate(losses_of(results)) if trial in losses]
    parts = [record.read(arm, trial) for arm in arms]
    for part in parts:
        loss = losses_of(results)[part.arm][trial]
        _draw_loss(results, above, part.arm, loss.demand_curve or loss.curve, part.meta["duration"])
    part = max(reversed(parts), key=lambda part: "own_load" in part.tables)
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
    means = np.diff([curve.area(edge).sum() for edge in edges]) / np.diff(edges)
    axes.stairs(means, edges, baseline=None, label=results.record.arms[arm].name, **style.line(arm))
    axes.set(ylabel="traffic without a path" if results.summary["traffic"] else "broken paths")
    axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))

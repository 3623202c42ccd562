"""The figures of a sweep: each arm's gain against the value of the key that was varied."""

import math

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from analysis.loss.statistics import Estimate
from analysis.report.figures import style
from analysis.report.figures.colours import looks_of
from analysis.report.figures.selection import require
from analysis.results.sweep import SweepResults
from analysis.results.sweep_result import Gain, SweepResult, Value, describe, spoken

_MOST_PANELS = 24
_COLUMNS = 3
_WIDE_RANGE = 20  # Values that span this factor get a logarithmic axis.
_DODGE = 3.0  # The points by which the arms' bars are set apart.
_MOST_TICKS = 8


def gains(results: SweepResults, ax: Axes | None = None) -> Axes:
    """Draw each arm's reduction against the first varied key, with its 95% interval.

    Where no arm can be compared with another, this draws the loss to a failure.
    """
    require(isinstance(results, SweepResults), "this figure is of a scenario that varies a key")
    sweep = results.result
    require(has_figure(sweep), "no trial has finished")
    ax = style.given_or_new(ax)
    _draw(ax, sweep, sweep.gains, by_second_key=True)
    ax.set_ylabel(_meaning(sweep))
    style.legend_above(ax)
    return ax


def has_figure(sweep: SweepResult) -> bool:
    return any(gain.undelivered_per_failure.value is not None for gain in sweep.gains)


def panels(sweep: SweepResult) -> Figure | None:
    """Give a panel to each value of a second key, or else to each map, unless they are too many."""
    groups: dict[str, list[Gain]] = {}
    if second := list(sweep.vary)[1:]:
        for gain in sweep.gains:
            groups.setdefault(describe({second[0]: gain.setting[second[0]]}), []).append(gain)
    elif sweep.is_over_maps:
        groups = {name: [g for s in sweep.steps for g in s.gains(name)] for name in sweep.maps}
    if not 1 < len(groups) <= _MOST_PANELS:
        return None
    columns = min(len(groups), _COLUMNS)
    rows = math.ceil(len(groups) / columns)
    figure = Figure(figsize=(6.8, 0.9 + 1.9 * rows), layout="constrained")
    legend: dict[str, Artist] = {}
    for number, (title, group) in enumerate(groups.items(), 1):
        first = figure.axes[0] if figure.axes else None
        axes = figure.add_subplot(rows, columns, number, sharey=first)
        _draw(axes, sweep, group, by_second_key=False)
        axes.set_title(style.shorten(title, 32), size=9)
        axes.tick_params(labelleft=number % columns == 1)
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    figure.supylabel(_meaning(sweep), size=9)
    figure.legend(list(legend.values()), list(legend), loc="outside upper center", ncols=4)
    return figure


def _meaning(sweep: SweepResult) -> str:
    if sweep.compared:
        return f"less traffic lost than under {style.shorten(sweep.baseline)}"
    return f"{sweep.first.unit} to a failure"


def _draw(axes: Axes, sweep: SweepResult, shown: list[Gain], *, by_second_key: bool) -> None:
    key, *others = sweep.vary
    second = others[0] if others and by_second_key else None
    places = _lay_out(axes, key, sweep.vary[key])
    compares = bool(sweep.compared)
    series: dict[tuple[str, Value], list[tuple[float, Estimate]]] = {}
    for gain in shown:
        figure = gain.undelivered_reduction if compares else gain.undelivered_per_failure
        if figure.value is not None and not (compares and gain.is_baseline):
            line = gain.name, gain.setting[second] if second else None
            series.setdefault(line, []).append((places[gain.setting[key]], figure))
    looks = looks_of(sweep.gains)
    for number, ((name, other), points) in enumerate(series.items()):
        points.sort(key=lambda point: point[0])
        look = looks[name]
        marks = look.dots() | (look.line() if _are_numbers(sweep.vary[key]) else {})
        label = style.shorten(name, 24)
        if second:
            marks |= style.variant(sweep.vary[second].index(other))
            label += f", {style.shorten(describe({second: other}), 32)}"
        drawn = axes.plot([x for x, _ in points], [y.value or 0 for _, y in points], **marks)
        drawn[0].set_label(f" {label}" if label.startswith("_") else label)
        for x, (_, interval) in points:
            if interval:
                drawn += axes.plot([x, x], interval, color=look.colour, linewidth=1, alpha=0.6)
        style.shift(drawn, (number - (len(series) - 1) / 2) * min(_DODGE, 12 / len(series)))
    if compares:
        axes.axhline(0, color=style.GREY, linewidth=0.8)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        least = min(gain.undelivered_reduction.value or 0 for gain in sweep.compared)
        # One vague interval must not flatten all lines.
        if axes.dataLim.y0 < (floor := min(-1, 1.1 * least)):
            axes.set_ylim(floor, 1.05)
    else:
        axes.axhline(0, linewidth=0)


def _lay_out(axes: Axes, key: str, values: list[Value]) -> dict[Value, float]:
    """Prepare the axis for these values, and return the place of each."""
    axes.set_xlabel(style.plain(key))
    axes.margins(x=0.08)
    if not _are_numbers(values):
        style.name_ticks(axes, map(spoken, values))
        return {value: place for place, value in enumerate(values)}
    places = {value: float(value or 0) for value in values}
    if 0 < _WIDE_RANGE * min(places.values()) <= max(places.values()):
        axes.set_xscale("log")
        style.plain_numbers(axes.xaxis)
        if len(values) <= _MOST_TICKS:
            axes.set_xticks(list(places.values()), [*map(spoken, values)])
    else:
        are_whole = all(place.is_integer() for place in places.values())
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=are_whole))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    return places


def _are_numbers(values: list[Value]) -> bool:
    return all(type(value) in (int, float) for value in values)

"""The figure that a report opens with: what each arm loses, against what it sends."""

from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from analysis.loss.statistics import Estimate
from analysis.phrases import amount, change
from analysis.report.figures import style
from analysis.report.figures.colours import Look, looks_of
from analysis.report.figures.labels import add_label
from analysis.report.figures.selection import one_map, require
from analysis.results.arm.result import ArmResult
from analysis.results.run import Results

_SAME_COST = 0.02  # of the greatest; the bars of such marks would hide each other
_NUDGE = 7  # points


class Mark(NamedTuple):
    label: str
    look: Look
    packets: float
    loss: Estimate
    is_hollow: bool = False


def loss_against_cost(results: Results, ax: Axes | None = None) -> Axes:
    """Draw each arm's undelivered traffic, with its 95% interval, against its control packets."""
    run = one_map(results).result
    looks = looks_of(run.arms)
    marks = [
        mark_of(arm, looks[arm.name], _label(arm, is_baseline=arm is run.baseline))
        for arm in run.arms
        if has_mark(arm)
    ]
    return draw_marks(style.given_or_new(ax), marks, run.unit)


def has_mark(arm: ArmResult) -> bool:
    loss = arm.undelivered.per_failure.value
    packets = arm.cost.control_packets_per_second
    return loss is not None and packets is not None


def mark_of(arm: ArmResult, look: Look, label: str) -> Mark:
    return Mark(label, look, arm.cost.control_packets_per_second or 0, arm.undelivered.per_failure)


def draw_marks(axes: Axes, marks: list[Mark], unit: str) -> Axes:
    require(marks, "no arm has finished a trial and its time at rest")
    widest = max(mark.packets for mark in marks) or 1

    def spread(mark: Mark) -> tuple[float, float]:
        """Return how far to shift a mark that others overlap, and how far any of them goes."""
        alike = [each for each in marks if _overlap(each, mark, _SAME_COST * widest)]
        room = _NUDGE * (len(alike) - 1) / 2
        return _NUDGE * alike.index(mark) - room, room

    # The first label takes the right side, so it must be that of the mark which is shifted right.
    for mark in sorted(marks, key=lambda each: (-spread(each)[0], each.loss.value or 0)):
        nudge, room = spread(mark)
        shifted = offset_copy(axes.transData, axes.get_figure(root=True), nudge, units="points")
        place = (mark.packets, mark.loss.value or 0)
        colour = mark.look.colour
        if bounds := mark.loss.interval:
            axes.plot([mark.packets] * 2, bounds, "_-", color=colour, transform=shifted)
        face = "white" if mark.is_hollow else colour
        axes.plot(*place, **mark.look.dots(7), mfc=face, transform=shifted, clip_on=False)
        add_label(
            axes, place, mark.label, needed=True, room=room, color=colour, weight="bold", size=9
        )
    top = max(max(mark.loss.interval or [mark.loss.value or 0]) for mark in marks) or 1
    axes.set(xlim=(0, 1.9 * widest), ylim=(0, 1.08 * top))
    axes.set(xlabel="cost: routing packets a second", ylabel=f"traffic lost to a failure\n({unit})")
    return axes


def _overlap(first: Mark, second: Mark, width: float) -> bool:
    ends = [mark.loss.interval or (mark.loss.value or 0,) * 2 for mark in (first, second)]
    is_level = max(low for low, _ in ends) <= min(high for _, high in ends)
    return is_level and abs(first.packets - second.packets) < width


def _label(arm: ArmResult, *, is_baseline: bool) -> str:
    gain = arm.undelivered.reduction.value
    text = amount(arm.undelivered.per_failure.value)
    name = style.shorten(arm.name, 40)
    return f"{name}: {text}" if is_baseline or gain is None else f"{name}: {text},\n{change(gain)}"

"""Labels that keep clear of each other. They are placed when the figure is drawn, at its size."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

_SIDES = ((1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1), (0, -1))
_GAP = 6.0  # The points from a mark's middle to its label.
_MARK = 3.0  # The points from a mark's middle to its edge.
_FARTHEST = 12  # gaps, for a label that must be shown
_LOOKS: dict[str, Any] = {
    "size": 8,
    "ha": "center",
    "va": "center",
    "zorder": 5,
    "in_layout": False,
}


class _Label(NamedTuple):
    text: Annotation
    is_needed: bool
    is_badge: bool
    room: float


def add_label(
    axes: Axes,
    place: Any,
    text: str,
    *,
    needed: bool = False,
    badge: bool = False,
    room: float = 0,
    **looks: Any,
) -> None:
    """Write a text beside a place. Needed labels choose first, and then the earlier ones.

    One that finds no room is left out, unless it is `needed`: that moves further away, with a
    line back to its place. A `badge` sits right on its place if it can. `room` is the points
    that it must leave free to either side of its place.
    """
    placer = next((each for each in axes.artists if isinstance(each, _Placer)), None)
    if placer is None:
        axes.add_artist(placer := _Placer(axes))
    leader = {"arrowstyle": "-", "color": "#999999", "linewidth": 0.5, "shrinkA": 0}
    annotation = axes.annotate(
        text,
        tuple(place),
        (0, 0),
        textcoords="offset points",
        arrowprops=leader if needed else None,
        **_LOOKS | looks,
    )
    placer.labels.append(_Label(annotation, needed, badge, room))
    placer.labels.sort(key=lambda label: not label.is_needed)


class _Placer(Artist):
    """Is drawn before the labels, and only moves them."""

    def __init__(self, axes: Axes) -> None:
        super().__init__()
        self.labels: list[_Label] = []
        self._on = axes
        self.set(zorder=-1, in_layout=False)

    def draw(self, renderer: RendererBase) -> None:
        point = self._on.figure.dpi / 72
        places = self._on.transData.transform([label.text.xy for label in self.labels])
        # A label must not hide a mark that another label belongs to.
        taken = [
            Bbox([place, place]).padded(_MARK * point)
            for label, place in zip(self.labels, places, strict=True)
            if not label.is_badge
        ]
        frame = self._on.bbox.padded(2 * _GAP * point * (not self._on.axison))
        for label, place in zip(self.labels, places, strict=True):
            label.text.set_visible(True)
            label.text.update_positions(renderer)
            size = (
                np.array(Text.get_window_extent(label.text, renderer).size)
                + (2 + 3 * label.is_badge) * point
            )
            for gaps, offset in _offsets(label, size, point):
                box = Bbox([place + offset - size / 2, place + offset + size / 2])
                is_inside = frame.contains(*box.min) and frame.contains(*box.max)
                if is_inside and not box.count_overlaps(taken):
                    taken.append(box)
                    label.text.xyann = tuple(offset / point)
                    if label.text.arrow_patch:
                        label.text.arrow_patch.set_visible(gaps > 1)
                    break
            else:
                label.text.set_visible(False)


def _offsets(label: _Label, size: Any, point: float) -> Iterator[tuple[int, Any]]:
    """Yield where a label's middle could go, the nearest first, with its distance in gaps."""
    if label.is_badge:
        yield 0, np.zeros(2)
    for gaps in range(1, 1 + (_FARTHEST if label.is_needed else 1)):
        for side in np.array(_SIDES):
            yield (
                gaps,
                side
                * (size / 2 + (gaps * _GAP / np.hypot(*side) + np.array([label.room, 0])) * point),
            )

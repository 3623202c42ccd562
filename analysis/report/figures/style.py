"""How figures look, and how they are saved."""

import base64
import contextlib
import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import Normal
from matplotlib.text import Text
from matplotlib.ticker import EngFormatter, NullFormatter
from matplotlib.transforms import ScaledTranslation

from analysis.arrays import Floats
from analysis.record import storage
from analysis.report.figures.colours import COLOURS

# For series that are no arms.
_SERIES = ("blue", "orange", "green", "pink", "light blue", "brown", "black")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dvx+"
GREY = "#8a8a8a"

_SETTINGS: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",  # The text stays text, which an author can edit.
    "svg.hashsalt": "loadmesh",
    "text.parse_math": False,  # a $ in a router's name is a dollar sign
}


class Picture(NamedTuple):
    """A saved figure, as a page shows it."""

    name: str
    caption: str
    uri: str
    narrow_uri: str = ""  # the same for a phone


def colour(series: int) -> str:
    return COLOURS[_SERIES[series % len(_SERIES)]]


def line(series: int) -> dict[str, Any]:
    return {"color": colour(series), "linestyle": _DASHES[series % len(_DASHES)]}


def dots(series: int) -> dict[str, Any]:
    return {"color": colour(series), "marker": _MARKERS[series % len(_MARKERS)], "markersize": 4}


def variant(number: int) -> dict[str, Any]:
    """Tell lines of one colour apart."""
    dashes = _DASHES[number % len(_DASHES)]
    return {"linestyle": dashes, "marker": _MARKERS[number % len(_MARKERS)]}


def shift(lines: Iterable[Line2D], points: float) -> None:
    """Move lines sideways, so that the bars of several series do not hide each other."""
    for each in lines:
        assert each.figure
        offset = ScaledTranslation(points / 72, 0, each.figure.dpi_scale_trans)
        each.set_transform(each.get_transform() + offset)


@contextlib.contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def canvas(height: float = 2.9, width: float = 6.8) -> tuple[Figure, Axes]:
    """Make an empty figure, by default as wide as the two columns of a journal page."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots()


def given_or_new(axes: Axes | None) -> Axes:
    """Return a user's axes. New ones come from pyplot, so that a notebook shows them."""
    if axes is None:
        from matplotlib import pyplot

        _, axes = pyplot.subplots(layout="constrained")
    return axes


def plain(text: str) -> str:
    """Keep a user's text from being read as mathematics, also outside of `styled`."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)  # SVG has no others.
    return text.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else text


def shorten(text: str, length: int = 18) -> str:
    return plain(text if len(text) <= length else text[: length - 1] + "…")


def name_ticks(axes: Axes, names: Iterable[str]) -> None:
    labels = [shorten(name) for name in names]
    axes.set_xticks(range(len(labels)), labels, rotation=40, ha="right", rotation_mode="anchor")


def legend_above(axes: Axes) -> None:
    """Put the legend where it can hide nothing, in as many columns as its longest name allows."""
    longest = max(map(len, axes.get_legend_handles_labels()[1]), default=0)
    axes.legend(ncols=max(80 // (longest + 8), 1), loc="lower center", bbox_to_anchor=(0.5, 1))


def plain_numbers(*scales: Axis) -> None:
    """Label logarithmic axes without the mathematical text that our settings turn off."""
    for scale in scales:
        scale.set_major_formatter(EngFormatter(sep=""))
        scale.set_minor_formatter(NullFormatter())


def shaded_grid(axes: Axes, values: Floats, least: float, most: float, digits: int = 0) -> None:
    """Draw a table as shaded cells, each with its number unless that is 0."""
    axes.imshow(values, cmap="Blues", vmin=least, vmax=most, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        if value:
            ink = "white" if value > (least + most) / 2 else "black"
            text = f"{value:.{digits}f}"
            axes.text(column, row, text, ha="center", va="center", size=6, color=ink)


def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    figure.savefig(buffer, format=kind, dpi=150, metadata=undated)
    return buffer.getvalue()


def save(figure: Figure, folder: Path | None, name: str, caption: str) -> Picture:
    """Write `figures/NAME.svg` and `.pdf` in the folder, if there is one."""
    svg = render(figure, "svg")
    if folder:
        figure.set_layout_engine(None)  # laid out once is enough; else each format is drawn twice
        storage.write_file(folder / "figures" / f"{name}.svg", svg)
        # As outlines, the letters need no font, which takes longer to embed than all the drawing.
        for text in figure.findobj(Text):
            text.set_path_effects([Normal()])
        storage.write_file(folder / "figures" / f"{name}.pdf", render(figure, "pdf"))
    return Picture(name, caption, "data:image/svg+xml;base64," + base64.b64encode(svg).decode())


def save_lead(
    draw: Callable[[Axes], object], folder: Path | None, name: str, caption: str
) -> Picture:
    """Save the picture of a first screen. It is drawn again for a phone, which would shrink it."""
    wide = canvas(3.3, 5.6)
    narrow = canvas(2.8, 3.7)
    for _, axes in (wide, narrow):
        draw(axes)
    picture = save(wide[0], folder, name, caption)
    return picture._replace(narrow_uri=save(narrow[0], None, name, caption).uri)

"""The page of `loadmesh compare`."""

from pathlib import Path

from matplotlib.axes import Axes

from analysis.report import pages
from analysis.report.figures import cost_figure, style
from analysis.report.figures.colours import looks_of
from analysis.results.advice import on_comparison
from analysis.results.comparison import Comparison


def write_comparison_report(path: Path, comparison: Comparison) -> None:
    (_, first), (_, second) = comparison.runs
    looks = looks_of([*first.arms, *second.arms])
    picture = None
    marks = [
        cost_figure.mark_of(
            arm, looks[arm.name], f"{style.shorten(arm.name, 30)}, {which} run"
        )._replace(is_hollow=which == "first")
        for which, run in (("first", first), ("second", second))
        for arm in run.arms
        if cost_figure.has_mark(arm)
    ]

    def draw(axes: Axes) -> None:
        cost_figure.draw_marks(axes, marks, first.unit)

    if marks and first.unit == second.unit:
        caption = "Lower and further left is better. Hollow marks are of the first run."
        with style.styled():
            picture = style.save_lead(draw, None, "loss-against-cost", caption)
    context = {"comparison": comparison, "advice": on_comparison(comparison)}
    pages.write_page(path, "comparison.html", **context, picture=picture, looks=looks)

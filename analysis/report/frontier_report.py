"""The report of a sweep of hello intervals: what each daemon loses at what cost."""

from functools import partial
from pathlib import Path

import pandas as pd

from analysis.record import storage
from analysis.report import pages, plot
from analysis.report.figures import style
from analysis.report.figures.colours import looks_of
from analysis.report.figures.frontier_figure import draw_frontier
from analysis.results.advice import on_frontier
from analysis.results.frontier import Frontier, read_frontier


def write_frontier_report(folder: Path) -> Frontier:
    frontier = read_frontier(folder)
    picture = None
    lead = None
    summary = frontier.serial()
    pages.write_table(folder, "frontier", pd.DataFrame(summary["points"]))
    if any(frontier.loss(point).value for point in frontier.points):
        with style.styled():
            caption = "Lower and further left is better. Each mark has its hello interval."
            lead = style.save_lead(
                partial(plot.frontier, frontier), folder, "loss-against-cost", caption
            )
            caption = (
                "The same against packets and against bytes. The bars are 95% intervals, and the "
                "grey steps are the least loss that was measured within each budget."
            )
            figure = draw_frontier(frontier)
            picture = style.save(figure, folder, "frontier", caption)
            storage.write_file(folder / "figures" / "frontier.png", style.render(figure, "png"))
    pages.write_page(
        folder / "report.html",
        "frontier.html",
        frontier=frontier,
        advice=on_frontier(frontier),
        looks=looks_of(frontier.points),
        lead=lead,
        picture=picture,
    )
    storage.write_json(folder / "summary.json", summary)
    return frontier

"""The report of a sweep of hello intervals: what each daemon loses at what cost."""

from pathlib import Path

import pandas as pd

from analysis.record import storage
from analysis.report import pages
from analysis.report.figures import style
from analysis.report.figures.frontier_figure import draw_frontier
from analysis.results.frontier import Frontier, read_frontier


def write_frontier_report(folder: Path) -> Frontier:
    frontier, picture = read_frontier(folder), None
    summary = frontier.serial()
    pages.write_table(folder, "frontier", pd.DataFrame(summary["points"]))
    if any(frontier.loss(point).value for point in frontier.points):
        caption = (
            "Lower and further left is better. The label of a mark is its hello interval in "
            "seconds, and its bar the 95% confidence interval. The grey steps are the least loss "
            "that was measured within each budget."
        )
        with style.styled():
            figure = draw_frontier(frontier)
            picture = style.save(figure, folder, "frontier", caption)
            storage.write_file(folder / "figures" / "frontier.png", style.render(figure, "png"))
    pages.write_page(folder / "report.html", "frontier.html", frontier=frontier, picture=picture)
    storage.write_json(folder / "summary.json", summary)
    return frontier

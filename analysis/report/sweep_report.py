"""The report of a sweep: each arm's gain at each value."""

from functools import partial

from analysis.record import storage
from analysis.report import pages
from analysis.report.figures import style, sweep_figure
from analysis.report.figures.colours import looks_of
from analysis.results.advice import on_sweep
from analysis.results.sweep import SweepResults
from analysis.results.sweep_result import spoken


def write_sweep_report(results: SweepResults) -> None:
    folder = results.folder
    sweep = results.result
    for name in ("gains", "arms", "trials"):
        pages.write_table(folder, name, getattr(results, name))
    lead = None
    picture = None
    if sweep_figure.has_figure(sweep):
        with style.styled():
            caption = "Higher is better." if sweep.compared else "Lower is better."
            if sweep.is_over_maps:
                caption += " Each mark is the mean over the maps, with a 95% interval for others."
            else:
                caption += " The bars are 95% intervals."
            lead = style.save_lead(partial(sweep_figure.gains, results), folder, "gains", caption)
            if figure := sweep_figure.panels(sweep):
                caption = "The same taken apart. The bars are 95% intervals."
                picture = style.save(figure, folder, "gains-apart", caption)
    pages.write_page(
        folder / "report.html",
        "sweep.html",
        sweep=sweep,
        advice=on_sweep(sweep),
        arms=[arm for run in sweep.runs.values() for arm in run.arms],
        looks=looks_of(sweep.gains),
        with_pages=pages.those_with_pages(folder, (step.folder for step in sweep.steps)),
        spoken=spoken,
        lead=lead,
        picture=picture,
    )
    storage.write_json(folder / "summary.json", results.summary)

"""The report of one map."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.record import storage
from analysis.report import pages, plot
from analysis.report.descriptions import describe_links
from analysis.report.figures import style
from analysis.report.figures.colours import looks_of
from analysis.report.figures.cost_figure import has_mark
from analysis.report.figures.load_figures import load_against_networkx
from analysis.report.figures.loss_figures import BARS
from analysis.report.figures.map_figure import draw_map, layout
from analysis.report.figures.selection import routers_of
from analysis.report.next_steps import steps_after
from analysis.report.replay import replay_data
from analysis.results.advice import on_run
from analysis.results.final_state import final_state
from analysis.results.finding import describe_blind_spots
from analysis.results.prediction import predictions
from analysis.results.run import Results
from analysis.results.wording.checks import three_checks
from analysis.results.wording.full_links import name_full_link
from analysis.serial import serial

_CHANGES_SHOWN = 4


def write_run_report(results: Results) -> None:
    record = results.record
    folder = results.record.folder
    for name in ("arms", "trials", "routers", "dumps"):
        pages.write_table(folder, name, getattr(results, name))
    if kinds := [
        {"arm": arm.name} | serial(kind)
        for arm in results.result.arms
        for kind in arm.undelivered.by_kind
    ]:
        pages.write_table(folder, "kinds", pd.DataFrame(kinds))
    if len(results.abc):
        pages.write_table(folder, "abc", results.abc)
    predicted = predictions(results)
    for name, table in predicted.items():
        pages.write_table(folder, f"predicted-{name}", table)
    pictures: list[style.Picture] = []
    replay = None
    if len(results.routers):
        points = layout(record.topology)
        with style.styled():
            pictures = [*_steady_pictures(results, points), *_trial_pictures(results)]
            pictures += [*_change_pictures(results), *_abc_pictures(results)]
        replay = replay_data(results, points) if len(results.trials) else None
        storage.write_json(folder / "network.netjson.json", final_state(results))
    advice = on_run(results.result)
    pages.write_page(
        folder / "report.html",
        "run.html",
        run=results.result,
        advice=advice,
        checks=three_checks(results.result),
        blind_spots=describe_blind_spots(results.result),
        name_full_link=name_full_link,
        steps=steps_after(results.result, advice, record.scenario),
        looks=looks_of(record.arms),
        record=record,
        links=describe_links(record),
        pictures={picture.name: picture for picture in pictures},
        replay=replay,
        predicted=predicted,
        trials=results.trials.to_dict("records"),
    )
    storage.write_json(folder / "summary.json", results.summary)


def _picture(
    results: Results, name: str, draw: Callable[..., Axes], caption: str, height: float = 2.9
) -> style.Picture:
    figure, axes = style.canvas(height)
    draw(results, axes)
    return style.save(figure, results.record.folder, name, caption)


def _steady_pictures(results: Results, points: Floats) -> Iterator[style.Picture]:
    routers = routers_of(results)
    record = results.record
    sending = "every router sends one unit to every other"
    by_networkx = (
        " The graph library networkx computes it from the map and splits traffic over equal "
        "paths, so it differs where a router takes only one of them."
    )
    if record.demand:
        by_networkx = ""
        sending = "they send this run's traffic, in units of its mean demand"
    caption = (
        "The map, coloured by load centrality, which is the traffic that a router forwards "
        f"for the others when {sending}."
    )
    figure = draw_map(
        record.topology, points, routers["lc_installed"].to_numpy(), "load centrality"
    )
    yield style.save(figure, record.folder, "map", caption)
    caption = f"Each router's load centrality under {routers['arm'].iloc[0]}.{by_networkx}"
    yield _picture(results, "load-centrality", plot.load_centrality, caption)
    caption = "Each router's hello interval, measured on its links, against its load centrality."
    yield _picture(results, "timers", plot.hello_intervals, caption, 2.6)
    if any(arm.load.lc_rank_correlation is not None for arm in results.result.arms):
        caption = (
            "Routes keep changing on these links, so no router's figure can be exact. Each mark is "
            "a router: its own figure against the true one, both averaged while no failure was "
            "planned. On the grey line they are equal."
        )
        yield _picture(results, "load-average", plot.average_load, caption)
    if any(arm.rest.rest_undelivered_share.value for arm in results.result.arms):
        caption = "What did not arrive at rest, owing to bad links, and routes that flap or lack."
        yield _picture(results, "rest", plot.loss_at_rest, caption, 2.4)


def _trial_pictures(results: Results) -> Iterator[style.Picture]:
    if not len(results.trials):
        return
    arms = results.result.arms
    folder = results.record.folder
    if any(has_mark(arm) and arm.undelivered.per_failure.value for arm in arms):
        caption = "Lower and further left is better. The bars are 95% intervals."
        yield style.save_lead(
            partial(plot.loss_against_cost, results), folder, "loss-against-cost", caption
        )
    caption = (
        "Broken paths over time. Each line is the mean over the trials, and its band holds the "
        "middle 80% of them. The mean can lie above the band, as a few failures break most paths."
    )
    yield _picture(results, "broken-paths", plot.broken_paths, caption)
    if any(arm.extremes.worst_outage_seconds for arm in arms):
        caption = "For how long the paths that broke stayed broken. The mark is the longest outage."
        yield _picture(results, "outages", plot.outages, caption, 2.6)
    caption = f"The traffic that each failure left undelivered, for the worst {BARS} at most."
    height = 1 + min(results.result.failures, BARS) * max(0.2, 0.08 * len(arms))
    yield _picture(results, "loss-by-failure", plot.loss_by_failure, caption, height)


def _change_pictures(results: Results) -> Iterator[style.Picture]:
    record = results.record
    finished = sorted(set(results.trials["trial"]))
    changing = {record.trials[n].failure: n for n in reversed(finished)}
    numbers = sorted(n for failure, n in changing.items() if record.failures[failure].alters_map)
    for number in numbers[:_CHANGES_SHOWN]:
        caption = (
            f"Loss and load during {record.failures[record.trials[number].failure].name!r}. Below "
            "are the routers whose load moved most. The lines are the true load on the routes in "
            "use, and the marks what each router took its own to be."
        )
        figure = Figure(figsize=(6.8, 4.8), layout="constrained")
        above, below = figure.subplots(2, sharex=True)
        plot.loss_in_trial(results, above, trial=number).label_outer()
        plot.load_in_trial(results, below, trial=number)
        yield style.save(figure, record.folder, f"change-{number}", caption)


def _abc_pictures(results: Results) -> Iterator[style.Picture]:
    if "abc" not in results.routers:
        return
    figure = Figure(figsize=(6.8, 2.7), layout="constrained")
    left, right = figure.subplots(1, 2)
    load_against_networkx(results, left)
    plot.flow_accuracy(results, right)
    caption = "Each mark is a router: its own load centrality, and its count of flows."
    yield style.save(figure, results.record.folder, "abc", caption)
    caption = "The flows that each router counted at rest, against its load centrality."
    yield _picture(results, "abc-load", plot.flows_by_load, caption)
    for failure in results.abc.dropna(subset="trial")["failure"][:1]:
        caption = f"The counts that moved most when {results.result.label(failure)} failed."
        yield _picture(results, "abc-shift", plot.flow_shift, caption, 3.0)

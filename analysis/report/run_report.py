"""The report of one map."""

import pandas as pd

from analysis.arrays import Floats
from analysis.record import storage
from analysis.report import pages
from analysis.report.descriptions import describe_links
from analysis.report.figures import abc_figures, run_figures, style, time_figures
from analysis.report.figures.map_figure import draw_map, layout
from analysis.report.replay import replay_data
from analysis.results.final_state import final_state
from analysis.results.prediction import predictions
from analysis.results.run import Results
from analysis.serial import serial

_CHANGES_SHOWN = 4


def write_run_report(results: Results) -> None:
    record, folder = results.record, results.record.folder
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
            pictures = _steady_pictures(results, points) + _trial_pictures(results)
            pictures += _time_pictures(results) + _abc_pictures(results)
        replay = replay_data(results, points) if len(results.trials) else None
        storage.write_json(folder / "network.netjson.json", final_state(results))
    pages.write_page(
        folder / "report.html",
        "run.html",
        run=results.result,
        record=record,
        links=describe_links(record),
        pictures={picture.name: picture for picture in pictures},
        replay=replay,
        predicted=predicted,
        trials=results.trials.to_dict("records"),
    )
    storage.write_json(folder / "summary.json", results.summary)


def _steady_pictures(results: Results, points: Floats) -> list[style.Picture]:
    routers, topology = results.routers, results.record.topology
    online = routers[routers["lc_online"].notna()]
    arm = (online if len(online) else routers)["arm"].iloc[-1]
    load = routers.loc[routers["arm"] == arm, "lc_installed"].to_numpy()
    sending = "every router sends one unit to every other"
    by_networkx = (
        " The graph library networkx computes it from the map and splits traffic over equal "
        "paths, so it differs where a router takes only one of them."
    )
    if results.record.demand:
        by_networkx = ""
        sending = "they send this run's traffic, in units of its mean demand"
    drawn = {
        "map": (
            draw_map(topology, points, load, "load centrality"),
            "The map, coloured by load centrality, which is the traffic that a router forwards "
            f"for the others when {sending}.",
        ),
        "load-centrality": (
            run_figures.load_check(results, arm),
            f"Each router's load centrality under {arm}.{by_networkx}",
        ),
        "timers": (
            run_figures.timers(results),
            "Each router's hello interval, measured on its links, against its load centrality.",
        ),
    }
    if any(arm.load.lc_rank_correlation is not None for arm in results.result.arms):
        drawn["load-average"] = (
            run_figures.load_average(results),
            "Routes keep changing on these links, so no router's figure can be exact. Each mark is "
            "a router: its own figure against the true one, both averaged while no failure was "
            "planned. On the grey line they are equal.",
        )
    return [style.save(f, results.record.folder, name, text) for name, (f, text) in drawn.items()]


def _trial_pictures(results: Results) -> list[style.Picture]:
    if not len(results.trials):
        return []
    first, folder = results.trials.sort_values("trial").iloc[0], results.record.folder
    failed = run_figures.failure_label(results, first["failure"])
    return [
        style.save(
            run_figures.broken_paths(results, int(first["trial"])),
            folder,
            "broken-paths",
            f"Broken paths over time, after the failure of {failed}. The lines follow every route "
            "change, and the marks are the readings every 0.5 s.",
        ),
        style.save(
            run_figures.loss_by_failure(results),
            folder,
            "loss-by-failure",
            f"The traffic that each failure left undelivered, for up to {run_figures.BARS}.",
        ),
    ]


def _time_pictures(results: Results) -> list[style.Picture]:
    record, pictures = results.record, []
    if any(arm.rest.rest_undelivered_share.value for arm in results.result.arms):
        caption = "What did not arrive at rest, owing to lossy links, outages and routes that flap."
        pictures.append(
            style.save(time_figures.loss_at_rest(results), record.folder, "rest", caption)
        )
    finished = sorted(set(results.trials["trial"]))
    changing = {record.trials[n].failure: n for n in reversed(finished)}
    numbers = sorted(n for failure, n in changing.items() if record.failures[failure].alters_map)
    for number in numbers[:_CHANGES_SHOWN]:
        caption = (
            f"Loss and load during {record.failures[record.trials[number].failure].name!r}. Below "
            "are the routers whose load moved most. The lines are the true load on the routes in "
            "use, and the marks what each router took its own to be."
        )
        figure = time_figures.while_changing(results, number)
        pictures.append(style.save(figure, record.folder, f"change-{number}", caption))
    return pictures


def _abc_pictures(results: Results) -> list[style.Picture]:
    if "abc" not in results.routers:
        return []
    folder = results.record.folder
    caption = "Each router's estimate against the exact count, and against its load centrality."
    pictures = [style.save(abc_figures.against_truth(results), folder, "abc", caption)]
    for (_, _, failure, _), after in results.abc.groupby(
        ["arm", "trial", "failure", "window"], sort=False
    ):
        caption = (
            f"The counts that moved most when {run_figures.failure_label(results, failure)} failed."
        )
        return [
            *pictures,
            style.save(abc_figures.shift(results, after), folder, "abc-shift", caption),
        ]
    return pictures

"""The report of `loadmesh abc study`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from agents.abc.sketch import Sketch
from analysis.abc.searches import STRATEGIES
from analysis.abc.study import SEARCH_WIDTHS, SUSPECTS, WATCHED, Study
from analysis.record import storage
from analysis.report import pages
from analysis.report.figures import style
from analysis.report.figures.abc_figures import draw_accuracy

_INTRODUCTION = (
    "A flow is a pair of source and destination addresses. The number of distinct flows that a "
    "router forwards in an interval is its active betweenness cardinality (ABC), and its rank is "
    "its place by that number. Searches look for the top 10 by walking the network: RW takes a "
    "random link, BN the busiest, and BCN the busiest links of all walkers together; those marked "
    "-1x avoid dead ends. Classifiers then tell failures from the counts of a few routers, the "
    "sensors. SVC and SVM are support vector machines, and RBF is their kind with curved borders. "
    "Accuracy is measured on intervals that were held out of training. Cross-validation instead "
    "tests on each part of all intervals in turn, after training on the rest."
)


def write_study_report(study: Study, summary: dict[str, Any], folder: Path) -> str:
    """Write the report, its tables and its summary, and return the finding."""
    drawn = {
        "accuracy": (_accuracy, "Estimated against exact counts in one interval."),
        "search-matches": (
            lambda s: _searches(s, "matches", "of the top 10 found"),
            "How many of the true top 10 each search has found, with C walkers.",
        ),
        "search-cardinality": (
            lambda s: _searches(s, "cardinality", "share of the top 10's ABC"),
            "The total ABC of the 10 routers found, against that of the true top 10.",
        ),
        "stability": (_stability, "How the 50 highest counts vary while nothing fails."),
        "convergence": (
            _convergence,
            "The true counts of the sensors that detect failures, in ever longer intervals. They "
            "keep growing until every pair has talked, but soon vary less than the counter errs.",
        ),
        "shifts": (_shifts, "How the failure of each of the top 7 moves the others' counts."),
        "confusion": (
            _confusions,
            "Which of the top 7 failed (0: none), judged from the routers of rank 8 to 40. Rows "
            "are the truth and columns the verdict, on intervals that were not used in training.",
        ),
        "single-sensors": (
            _single_sensors,
            "One sensor's accuracy (%) at telling one failure from none. With noise, each "
            "router's traffic varies by up to 20% from interval to interval.",
        ),
    }
    with style.styled():
        pictures = [
            style.save(draw(study), folder, name, text) for name, (draw, text) in drawn.items()
        ]
    location = pd.DataFrame(
        {
            "accuracy": summary["location"],
            "cross-validated": summary["location_cross_validated"],
            "with noise": summary["location_with_noise"],
            "with noise, cross-validated": summary["location_cross_validated_with_noise"],
        }
    )
    covers = [
        (
            name,
            ", ".join(map(str, summary["sensor_ranks" + key])),
            summary["failures_covered" + key],
        )
        for name, key in (("without noise", ""), ("with noise", "_with_noise"))
    ]
    tables = {
        "detection": study.detection,
        "location": location.reset_index(names="classifier"),
        "sensors": pd.DataFrame(
            covers, columns=["traffic", "ranks of the fewest sensors", "failures of 7 at 90%"]
        ),
        "groups": study.sensor_groups,
        "samples": study.sample_sizes,
    }
    unprinted = {"searches": study.searches, "convergence": study.convergence}
    for name, table in (tables | unprinted).items():
        pages.write_table(folder, name, table)
    finding = (
        f"On {summary['map']}, simulated, estimates correlate with exact counts at "
        f"{summary['correlation']:.5f}; "
        f"BCN finds {summary['top_10_found_in_6_hops']['BCN']:.1f} of the top 10 in 6 hops; "
        f"an RBF SVC detects {summary['detection']['RBF SVC']:.0%} and "
        f"locates {summary['location']['RBF SVC']:.0%} of the test cases correctly."
    )
    introduction = _INTRODUCTION + pages.about_the_map(study.topology)
    pages.write_study(
        folder,
        f"{summary['map']}: what flow counts reveal",
        introduction,
        finding,
        pictures,
        {name.title(): t for name, t in tables.items()},
    )
    storage.write_json(folder / "summary.json", summary | {"finding": finding})
    return finding


def _accuracy(study: Study) -> Figure:
    figure, axes = style.canvas()
    exact, estimated = np.unique(study.accuracy[0], axis=1)
    draw_accuracy(axes, exact, estimated, Sketch().standard_error)
    return figure


def _searches(study: Study, measure: str, meaning: str) -> Figure:
    figure = Figure(figsize=(6.8, 2.4), layout="constrained")
    for axes, strategy in zip(figure.subplots(1, 5, sharey=True), STRATEGIES, strict=True):
        for series, width in enumerate(SEARCH_WIDTHS):
            rows = study.searches.query("strategy == @strategy and width == @width")
            axes.plot(rows["hop"], rows[measure], label=f"C = {width}", **style.line(series))
        axes.set(title=strategy, xlabel="hops")
    figure.axes[0].set_ylabel(meaning)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _stability(study: Study) -> Figure:
    figure, axes = style.canvas()
    axes.boxplot(study.baseline[:, study.ranking[:WATCHED]], sym="+", manage_ticks=False)
    axes.set(xlabel="rank", ylabel="ABC")
    return figure


def _convergence(study: Study) -> Figure:
    figure = Figure(figsize=(6.8, 2.6), layout="constrained")
    rows = study.convergence
    left, right = figure.subplots(1, 2)
    left.semilogx(rows["packets"], rows["count"], **style.dots(0))
    left.set(xlabel="packets in an interval", ylabel="mean ABC")
    for series, (name, label) in enumerate(
        (("spread", "least steady sensor"), ("median spread", "median sensor"))
    ):
        right.semilogx(rows["packets"], 100 * rows[name], label=label, **style.dots(series))
    right.axhline(100 * Sketch().standard_error, color=style.GREY, label="the counter's error")
    right.set(xlabel="packets in an interval", ylabel="standard deviation (%)", ylim=(0, None))
    right.legend()
    style.plain_numbers(left.xaxis, left.yaxis, right.xaxis)
    for axes in (left, right):
        axes.set_xticks(rows["packets"].iloc[:: 1 + len(rows) // 7])
    return figure


def _shifts(study: Study) -> Figure:
    figure, axes = style.canvas()
    readings = study.readings[False]
    ranks = np.arange(SUSPECTS, WATCHED) + 1
    usual = np.maximum(readings[0].mean(axis=0), 1)
    low = readings[0].min(axis=0) / usual
    high = readings[0].max(axis=0) / usual
    axes.fill_between(ranks, low, high, color=style.GREY, alpha=0.3, label="no failure")
    for label in range(1, SUSPECTS + 1):
        ratio = readings[label].mean(axis=0) / usual
        axes.plot(ranks, ratio, linestyle="", label=f"rank {label} failed", **style.dots(label - 1))
    axes.set(xlabel="rank of the sensor", ylabel="ABC, relative to the usual")
    figure.legend(loc="outside right upper")
    return figure


def _confusions(study: Study) -> Figure:
    figure = Figure(figsize=(6.8, 6.4), layout="constrained")
    matrices = {name: matrix for (name, noise), matrix in study.confusions.items() if not noise}
    for axes, (name, matrix) in zip(figure.subplots(3, 3).flat, matrices.items(), strict=True):
        style.shaded_grid(axes, matrix, 0, matrix[0].sum())
        axes.set(title=name, xticks=range(SUSPECTS + 1), yticks=range(SUSPECTS + 1))
    return figure


def _single_sensors(study: Study) -> Figure:
    figure = Figure(figsize=(6.8, 3.2), layout="constrained")
    for axes, (noise, scores) in zip(
        figure.subplots(1, 2), study.single_sensors.items(), strict=True
    ):
        style.shaded_grid(axes, 100 * scores, 50, 100)
        axes.set_xticks(range(SUSPECTS), map(str, range(1, SUSPECTS + 1)))
        axes.set_yticks(
            range(len(scores)), map(str, range(SUSPECTS + 1, SUSPECTS + 1 + len(scores)))
        )
        title = "with noise" if noise else "without noise"
        axes.set(title=title, xlabel="rank of the failed router", ylabel="rank of the sensor")
    return figure

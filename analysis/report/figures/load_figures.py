"""Figures of the routers' load centrality, and of the hello intervals that follow from it."""

import numpy as np
from matplotlib.axes import Axes

from analysis.report.figures import map_figure, style
from analysis.report.figures.colours import looks_of
from analysis.report.figures.selection import one_map, require, routers_of, trial_in_each_arm
from analysis.results.online_load import load_over_time
from analysis.results.run import Results, measurements_of

_ROUTERS = 4


def load_map(results: Results, ax: Axes | None = None, *, arm: str | None = None) -> Axes:
    """Draw the map, coloured by each router's load centrality on the routes of one arm."""
    load = routers_of(results, arm)["lc_installed"].to_numpy()
    topology = results.record.topology
    points = map_figure.layout(topology)
    ax = style.given_or_new(ax)
    map_figure.draw_values(ax, topology, points, load, "load centrality")
    return ax


def load_centrality(results: Results, ax: Axes | None = None, *, arm: str | None = None) -> Axes:
    """Draw each router's load under one arm: the true one, its own figure, and networkx's."""
    routers = routers_of(results, arm).sort_values("lc_installed", ascending=False)
    rank = np.arange(1, len(routers) + 1)
    ax = style.given_or_new(ax)
    ax.plot(
        rank,
        routers["lc_installed"],
        label="true, from the routes in use",
        color="black",
        linewidth=1,
    )
    if not results.record.demand:  # networkx knows no traffic
        label = "networkx, from the map"
        ax.plot(rank, routers["lc_networkx"], "x", color=style.GREY, markersize=4, label=label)
    if routers["lc_online"].notna().any():
        label = "as each router computed it"
        ax.plot(
            rank,
            routers["lc_online"],
            ".",
            color=looks_of(results.record.arms)[routers["arm"].iloc[0]].colour,
            label=label,
        )
    ax.set(xlabel="routers, the busiest first", ylabel="load centrality")
    ax.legend()
    return ax


def load_against_networkx(results: Results, ax: Axes) -> Axes:
    """Draw each router's own figure for its load against the closest witness that there is."""
    routers = results.routers.dropna(subset="lc_online")
    witness = "lc_installed"
    label = "true load centrality"
    if "lc_networkx_routes" in routers and routers["lc_networkx_routes"].notna().any():
        witness = "lc_networkx_routes"
        label = "networkx, on the routes in use"
    elif measurements_of(results).networkx_check == "routers":
        witness = "lc_networkx"
        label = "networkx, from the map"
    ax.plot(routers[witness], routers["lc_online"], linestyle="", **style.dots(0))
    ax.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8, zorder=0)
    ax.set(xlabel=label, ylabel="on-line load centrality")
    return ax


def average_load(results: Results, ax: Axes | None = None) -> Axes:
    """Draw each router's own figure for its load against the true one, where routes keep moving."""
    arms = one_map(results).result.arms
    require(
        any(arm.load.lc_rank_correlation is not None for arm in arms), "the routes were at rest"
    )
    ax = style.given_or_new(ax)
    looks = looks_of(arms)
    for arm in arms:
        if arm.load.lc_rank_correlation is not None:
            routers = routers_of(results, arm.name)
            label = f"{style.plain(arm.name)}: rank correlation {arm.load.lc_rank_correlation:.2f}"
            marks = looks[arm.name].dots() | {"alpha": 0.8, "label": label}
            ax.plot(routers["lc_installed_mean"], routers["lc_online_mean"], **marks)
    ax.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8, zorder=0)
    ax.set(xlabel="true load centrality", ylabel="as each router computed it")
    ax.legend()
    return ax


def hello_intervals(results: Results, ax: Axes | None = None) -> Axes:
    """Draw each router's measured hello interval against its load, under every arm."""
    require(len(one_map(results).routers), "no arm has been measured at rest")
    ax = style.given_or_new(ax)
    for name, look in looks_of(results.record.arms).items():
        routers = results.routers[results.routers["arm"] == name]
        marks = look.dots() | {"alpha": 0.8, "label": style.plain(name)}
        ax.plot(routers["lc_installed"], routers["hello_interval"], **marks)
    ax.set(xlabel="load centrality", ylabel="mean hello interval (s)", ylim=(0, None))
    style.legend_above(ax)
    return ax


def load_in_trial(results: Results, ax: Axes | None = None, *, trial: int | None = None) -> Axes:
    """Draw the load of the routers at which it moved most in one trial, as lines.

    If the trial changed the map, marks show what each router took its own load to be.
    """
    parts = [each.part for each in reversed(trial_in_each_arm(results, trial))]
    record = results.record
    part = max(parts, key=lambda part: "own_load" in part.tables)
    times, true, online = load_over_time(record, part)
    ax = style.given_or_new(ax)
    ink = {"color": looks_of(record.arms)[record.arms[part.arm].name].colour}
    for number, router in enumerate(np.argsort(-true.std(axis=0), kind="stable")[:_ROUTERS]):
        name = style.shorten(record.topology.label(record.topology.nodes[router]))
        ax.plot(times, true[:, router], label=f"router {name}", **style.line(number) | ink)
        ax.plot(times, online[:, router], linestyle="", **style.dots(number) | ink)
    ax.set(
        xlabel="seconds since the first change",
        ylabel=f"load centrality under {style.plain(record.arms[part.arm].name)}",
        ylim=(0, None),
    )
    ax.legend(ncols=_ROUTERS, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax

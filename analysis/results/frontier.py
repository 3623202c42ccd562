"""Loss against control traffic, over the runs of a sweep of hello intervals."""

from pathlib import Path
from typing import Any

from analysis.loss.statistics import margin_of_one_repeat, reduction
from analysis.record import storage
from analysis.record.run_record import MANIFEST
from analysis.results.run import SUMMARY_FORMAT, Results

FORMAT = 1
INDEX = "frontier.json"
UNITS = ("packets", "bytes")
_SAME_COST = 1.05  # costs this close count as equal


def read_index(folder: Path) -> dict[str, Any]:
    return storage.read_index(folder / INDEX, FORMAT, "runs")


def frontier_summary(folder: Path) -> dict[str, Any]:
    index = read_index(folder)
    started = [name for name in index["runs"] if (folder / "runs" / name / MANIFEST).exists()]
    runs = {f"runs/{name}": Results(folder / "runs" / name) for name in started}
    points = [
        _point(results, arm, index["failures_per_hour"]) | {"folder": name}
        for name, results in runs.items()
        for arm in results.summary["arms"]
        if arm["seconds_per_path"] is not None and arm["repair_control_bytes"] is not None
    ]
    for unit in UNITS:
        for point in points:
            point[f"best_for_{unit}"] = not any(_beats(other, point, unit) for other in points)
    summaries = [results.summary for results in runs.values()]
    summary = {
        "format": SUMMARY_FORMAT,
        "map": index["map"],
        "backend": index["scenario"]["backend"],
        "failed": summaries[0]["failed"] if summaries else "",
        "failures_per_hour": index["failures_per_hour"],
        "complete": started == index["runs"] and all(each["complete"] for each in summaries),
        "points": points,
        "warnings": [
            f"at {results.record.scenario['timers']['hello']:g} s, {warning}"
            for results in runs.values()
            for warning in results.summary["warnings"]
            if "its hello rate is" not in warning  # here each arm is shown at its own cost
        ],
    }
    return summary | {"finding": _finding(summary)}


def _point(results: Results, arm: dict[str, Any], failures_per_hour: float) -> dict[str, Any]:
    point = {key: arm[key] for key in ("name", "daemon", "policy", "trials", "seconds_per_path")}
    point["hello"] = results.record.scenario["timers"]["hello"]
    point["seconds_per_path_ci95"] = _interval(results, arm)
    for unit in UNITS:
        at_rest = arm[f"control_{unit}_per_second"]
        repair = arm[f"repair_control_{unit}"] / arm["trials"]
        point |= {
            f"control_{unit}_per_second": at_rest,
            f"{unit}_per_repair": repair,
            f"total_{unit}_per_second": at_rest + repair * failures_per_hour / 3600,
        }
    return point


def _interval(results: Results, arm: dict[str, Any]) -> list[float] | None:
    """Treat the seconds a path as a ratio of path-seconds to paths, as a reduction is a ratio."""
    trials = results.trials[results.trials["arm"] == arm["name"]]
    failure = trials["trial"] % len(results.record.failures)
    paths, seconds = (
        trials.pivot_table(column, failure, "boot").dropna(axis=1).to_numpy()
        for column in ("paths_broken", "loss_path_seconds")
    )
    if (margin := margin_of_one_repeat(paths, seconds)) is not None:
        margin /= paths.shape[1] ** 0.5
    else:
        sums = trials.groupby(failure)[["paths_broken", "loss_path_seconds"]].sum()
        gain, bounds = reduction(*sums.to_numpy().T.tolist())
        if gain is None or bounds is None:
            return None
        margin = gain - bounds[0]
    return [max(arm["seconds_per_path"] - margin, 0.0), arm["seconds_per_path"] + margin]


def _beats(rival: dict[str, Any], point: dict[str, Any], unit: str) -> bool:
    cost = f"total_{unit}_per_second"
    as_cheap = rival[cost] <= _SAME_COST * point[cost]
    return bool(as_cheap and rival["seconds_per_path"] < point["seconds_per_path"])


def _finding(summary: dict[str, Any]) -> str:
    how = "emulated" if summary["backend"] == "mininet" else "simulated"
    if not summary["points"]:
        return f"On {summary['map']} no {how} failure has broken a path yet: there is no result."
    packets, octets = (_choices(summary["points"], unit) for unit in UNITS)
    return f"On {summary['map']}, {how}, the least is lost by {packets}; and by {octets}."


def _choices(points: list[dict[str, Any]], unit: str) -> str:
    """Name the best arm at the smallest budget, and each that takes over at a larger one."""
    cost = f"total_{unit}_per_second"
    best = sorted((p for p in points if p[f"best_for_{unit}"]), key=lambda point: point[cost])
    turns = [p for n, p in enumerate(best) if not n or p["name"] != best[n - 1]["name"]]
    if len(turns) == 1:
        return f"{turns[0]['name']} at every budget of {unit}"
    return ", then ".join(f"{p['name']} from {p[cost]:,.0f} {unit} a second" for p in turns)

"""A summary in words: the finding, and the reasons to doubt it."""

from typing import Any

LC_TOLERANCE = 1e-6
BUDGET_TOLERANCE = 0.02
USEFUL_RANK_CORRELATION = 0.9


def finding(summary: dict[str, Any]) -> str:
    base, *others = summary["arms"]
    how = "emulated" if summary["backend"] == "mininet" else "simulated"
    if not summary["planned_trials"]:
        return f"On {summary['map']} no failure was planned; only the steady state was {how}."
    if not base["trials"]:
        return f"On {summary['map']} no trial of {base['name']} has finished: there is no result."
    compared = [arm for arm in others if arm["loss_reduction"] is not None]
    if not compared:
        return (
            f"On {summary['map']}, {base['name']} lost {base['loss_path_seconds']:,.0f} "
            f"path-seconds in {_count(base['trials'], how + ' failure')}, with nothing to compare."
        )
    clauses = "; ".join(_comparison(arm, base["name"]) for arm in compared)
    trials = _count(min(arm["paired_trials"] for arm in compared), f"{how} failure")
    return f"On {summary['map']}, over {trials}, {clauses}."


def warnings(summary: dict[str, Any]) -> list[str]:
    base, found = summary["arms"][0], []
    for arm in summary["arms"]:
        notes = list(arm["problems"])
        if arm["trials"] < summary["planned_trials"]:
            notes.append(f"only {arm['trials']} of {summary['planned_trials']} trials finished")
        for key, meaning in (
            ("not_recovered_trials", "had not recovered at the time-out; loss counts until then"),
            ("overloaded_trials", "ran on an overloaded host, which inflates loss"),
            ("unsettled_trials", "began before routes were the shortest and at rest"),
        ):
            if arm[key]:
                notes.append(f"{_count(arm[key], 'trial')} {meaning}")
        if (arm["lc_max_relative_error"] or 0) > LC_TOLERANCE:
            notes.append(
                f"the routers' figures for the traffic that they forward are up to "
                f"{arm['lc_max_error']:.3g} units off"
            )
        ranking = arm["lc_rank_correlation"]
        if ranking is not None and ranking < USEFUL_RANK_CORRELATION:
            notes.append(
                "the routers know poorly which of them forward most traffic (a rank correlation "
                f"of {ranking:.2f}, where 1 is the true order), so their timers may be wrong"
            )
        if arm["capture_drops"]:
            notes.append(
                f"the flow counters missed {_count(arm['capture_drops'], 'packet')}, and read low"
            )
        if arm["hellos_per_second"] and base["hellos_per_second"]:
            excess = arm["hellos_per_second"] / base["hellos_per_second"] - 1
            if abs(excess) > BUDGET_TOLERANCE:
                notes.append(f"its hello rate is {excess:+.1%} against {base['name']}")
        found += [f"{arm['name']}: {note}" for note in notes]
    return found


def _comparison(arm: dict[str, Any], base: str) -> str:
    gain = arm["loss_reduction"]
    claim = f"{arm['name']} lost {abs(gain):.1%} {'less' if gain >= 0 else 'more'} than {base}"
    if arm["ci95"] is None:
        return f"{claim}, but one trial cannot tell that from noise"
    low, high = arm["ci95"]
    interval = f"(95% interval of the reduction: {low:.1%} to {high:.1%})"
    return (
        f"{claim}, which is within noise {interval}" if low <= 0 <= high else f"{claim} {interval}"
    )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"

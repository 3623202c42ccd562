"""Says why a trial did not recover."""

from analysis.results.arm.unrecovered import Stuck, Unrecovered
from analysis.results.model import RunResult
from analysis.results.wording.phrases import count

_QUOTED_LINES = 3


def explain(run: RunResult, trial: Unrecovered) -> str:
    """Give the worst place, its daemon's last lines, and the command that runs the trial again."""
    left = f"trial {trial.trial}, the failure of {run.label(trial.failure)}, left"
    parts = [f"{left} {count(trial.broken_paths, 'path')} broken"]
    for place in trial.places[:1]:
        parts.append(describe_place(run, place))
        if place.last_lines:
            parts.append(f"Its log ends: {' | '.join(place.last_lines[-_QUOTED_LINES:])}")
        elif place.last_lines is not None:
            parts.append("Its daemon has logged nothing")
    return ". ".join([*parts, f"To run it again: {trial.command}"])


def describe_place(run: RunResult, place: Stuck) -> str:
    router = run.label(place.router)
    destination = "a prefix of " * place.to_prefix + run.label(place.destination)
    hops = [run.label(hop) for hop in place.next_hops]
    if place.cause == "no_route":
        state = f"has had no route to {destination}"
    elif place.cause == "loop":
        state = f"has sent traffic for {destination} in a circle through {', '.join(hops)}"
    else:
        state = f"has sent traffic for {destination} into the failure, towards {hops[0]},"
    return f"Router {router} {state} since {place.since:z.1f} s after the failure began"

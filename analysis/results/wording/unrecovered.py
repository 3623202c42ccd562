"""Says why a trial did not recover."""

from analysis.phrases import count
from analysis.results.arm.unrecovered import Unrecovered
from analysis.results.model import RunResult
from analysis.rules.places import describe_place

_QUOTED_LINES = 3


def explain(run: RunResult, trial: Unrecovered) -> str:
    """Give the worst place, its daemon's last lines, and the command that runs the trial again."""
    left = f"trial {trial.trial}, the failure of {run.label(trial.failure)}, left"
    parts = [f"{left} {count(trial.broken_paths, 'path')} broken"]
    for place in trial.places[:1]:
        parts.append(describe_place(run.label, place))
        if place.last_lines:
            parts.append(f"Its log ends: {' | '.join(place.last_lines[-_QUOTED_LINES:])}")
        elif place.last_lines is not None:
            parts.append("Its daemon has logged nothing")
    parts.append("`loadmesh explain` tells more of this trial")
    return ". ".join([*parts, f"To run it again: {trial.command}"])

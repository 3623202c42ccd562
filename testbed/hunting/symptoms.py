"""Sorts the schedules that broke a rule by how they did, so that one cause is reported once."""

from dataclasses import dataclass

from analysis.network.faults import ACTIONS, DaemonState
from analysis.rules.table import Breach
from testbed.hunting.journal import Attempt
from testbed.hunting.schedule import Schedule

# An outage mostly ends when some timer runs out, so its length is a mark of its cause.
_SIMILAR = 1.7


@dataclass
class Symptom:
    """`first` is the number of the first schedule that showed it, and `simplest` the shortest."""

    breach: Breach
    first: int
    seconds: float  # How long the search had run by then.
    simplest: Schedule
    schedules: int = 1

    def is_shown_by(self, breach: Breach | None) -> bool:
        own = self.breach
        if breach is None or (breach.rule, breach.kind) != (own.rule, own.kind):
            return False
        if breach.seconds is None or own.seconds is None:
            return True
        return max(breach.seconds, own.seconds) <= _SIMILAR * min(breach.seconds, own.seconds)


def _sort(schedule: Schedule) -> tuple[int, bool]:
    """A daemon that restarts badly breaks many rules, which would hide their other causes."""
    ended = (each for each in schedule.faults if ACTIONS[each.action].daemon > DaemonState.FROZEN)
    return schedule.arm, any(each.seconds is not None for each in ended)


def note_symptom(symptoms: list[Symptom], number: int, attempt: Attempt) -> None:
    schedule = attempt.schedule
    breach = attempt.played.breach
    if not breach:
        return
    for symptom in symptoms:
        if _sort(symptom.simplest) == _sort(schedule) and symptom.is_shown_by(breach):
            symptom.schedules += 1
            symptom.simplest = min(symptom.simplest, schedule, key=lambda each: len(each.events))
            return
    symptoms.append(Symptom(breach, number, attempt.seconds, schedule))

"""A hunt from start to finish: search, shrink, try in real time, and report."""

import contextlib
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from analysis.parallel import cores
from analysis.phrases import count
from analysis.record import storage
from analysis.report.hunt_report import write_hunt_report
from analysis.results.hunt import Hunt, HuntedArm
from analysis.rules.table import RULES
from testbed.emulation.host.checks import require_host_for
from testbed.execution import output_folder
from testbed.execution.executor import check_at_once
from testbed.hunting.findings import findings_of, try_in_real_time
from testbed.hunting.ground import RANDOM, Ground
from testbed.hunting.journal import JOURNAL, Journal
from testbed.hunting.player import Player
from testbed.hunting.search import FAULTS, Search
from testbed.hunting.searching import attempts
from testbed.hunting.symptoms import Symptom, note_symptom
from testbed.scenario.builds import build_digests
from testbed.scenario.reader import changed, scenario_from
from testbed.scenario.settings import Scenario
from testbed.scenario.versions import versions_of
from topologies import InputError

INDEX = "hunt.json"
FORMAT = 1
SECONDS = 120.0
REAL_TRIES = 6
_MOST_REAL_TRIES = 100
_MOST_FINDINGS = 16  # A daemon that breaks in more ways has a fault that shows everywhere.

Progress = Callable[[int, int, str], None]


def hunt(
    source: Scenario | str | Path,
    out: str | Path,
    *,
    seconds: float | None = None,
    schedules: int | None = None,
    heal_within: float | None = None,
    real_tries: int = REAL_TRIES,
    at_once: int | None = None,
    progress: Progress | None = None,
    **keys: Any,
) -> Hunt:
    """Search for schedules of faults that break a daemon, and shrink each into a scenario file.

    Args:
        source: A map, "random" for small random ones, or a scenario or its file. The failures of a
            scenario are ignored, and its only policy is `uniform` unless it names others.
        out: A new folder. If it holds the same hunt, that goes on until it has used its budget.
        seconds: How long to search; 120 if `schedules` is not given either.
        schedules: How many schedules to try.
        heal_within: The seconds after the last event by which all paths must work. By default it
            follows the daemon's timers.
        real_tries: How often to try each finding in real time.
        at_once: How many networks run side by side; by default one for each core.
        progress: Called with the work done, the work in all, and a description.
        keys: Keys of a scenario, such as `seed` or `backend`. `daemon` and `policy` name one each.

    Returns:
        What was tried, and the `findings`.

    Raises:
        InputError: The input or the folder cannot be used, or a daemon does not boot.

    >>> import loadmesh
    >>> result = loadmesh.hunt("ring:5", "hunt", backend="sim", schedules=20)
    >>> result.schedules, result.findings
    (20, [])
    """
    _check_budget(seconds, schedules, real_tries)
    check_at_once(at_once)
    ground = Ground(_scenario(source, keys), heal_within)
    out = Path(out)
    report = progress or (lambda *_: None)
    first = [ground.plan_of(Search(ground).draw(number)) for number in range(len(ground.arms))]
    if ground.is_emulated:
        require_host_for(first)
    with output_folder.claimed(out, INDEX):
        with Player(ground, at_once or cores()) as player:
            journal = _search(
                ground, player, out, seconds or (None if schedules else SECONDS), schedules, report
            )
            symptoms = _symptoms_in(journal)
            found = findings_of(
                ground, player, symptoms[:_MOST_FINDINGS], out, lambda text: report(0, 0, text)
            )
        if found and real_tries:
            report(0, 0, "trying the findings in real time")
        try_in_real_time(ground, found, real_tries)
        result = Hunt(
            maps=ground.scenario.maps,
            backend=ground.scenario.backend,
            seed=ground.scenario.seed,
            schedules=sum(not each.problem for each in journal.attempts),
            seconds=journal.seconds,
            arms=[_hunted(ground, arm, journal) for arm in range(len(ground.arms))],
            findings=[finding for finding, _ in found],
            warnings=_warnings(journal, symptoms),
        )
        report(0, 0, "writing the report")
        write_hunt_report(out, result)
    return result


def _check_budget(seconds: float | None, schedules: int | None, real_tries: int) -> None:
    for name, value in (("seconds", seconds), ("schedules", schedules)):
        if value is not None and not 0 < value <= 1e9:
            raise InputError(f"{name} must be above 0 and a billion at most, not {value}")
    if not 0 <= real_tries <= _MOST_REAL_TRIES:
        raise InputError(f"real-tries must be from 0 to {_MOST_REAL_TRIES}, not {real_tries}")


def _scenario(source: Scenario | str | Path, keys: dict[str, Any]) -> Scenario:
    for one, several in (("daemon", "daemons"), ("policy", "policies")):
        if one in keys and not isinstance(keys[one], dict):
            keys[several] = keys.pop(one)
    if isinstance(source, Scenario):
        scenario = changed(source, **keys)
    else:
        scenario = scenario_from([str(source)], keys)
    is_chosen = scenario.model_fields_set & {"policies", "arms"}
    return scenario if is_chosen else changed(scenario, policies="uniform")


def _search(
    ground: Ground,
    player: Player,
    out: Path,
    seconds: float | None,
    schedules: int | None,
    report: Progress,
) -> Journal:
    """Play schedules until the first of the two budgets is used up."""
    _begin_or_resume(ground, out)
    journal = Journal(out)
    broken = sum(bool(each.played.breach) for each in journal.attempts)

    def used() -> float:
        by_time = journal.seconds / seconds if seconds else 0.0
        return max(by_time, len(journal.attempts) / schedules if schedules else 0.0)

    with contextlib.closing(attempts(ground, Search(ground), player, [*journal.attempts])) as more:
        # Each arm boots at least once, however short the time is.
        while used() < 1 or len(journal.attempts) < len(ground.arms):
            journal.add(attempt := next(more))
            broken += bool(attempt.played.breach)
            done = len(journal.attempts)
            report(done, max(round(done / (used() or 1)), done), f"{broken:,} broke a rule")
    return journal


def _begin_or_resume(ground: Ground, out: Path) -> None:
    settings = {
        "scenario": ground.scenario.model_dump(mode="json"),
        "heal_within": ground.heal_within,
        "map": {each: ground.topology(each).shape for each in ground.sources if each != RANDOM},
        "builds": build_digests(ground.scenario),
    }
    path = out / INDEX
    if path.exists() and (out / JOURNAL).exists() and (out / JOURNAL).stat().st_size:
        output_folder.require_same_settings(out, storage.read_checked_json(path, FORMAT), settings)
    else:
        storage.write_checked_json(path, {"format": FORMAT} | settings)


def _symptoms_in(journal: Journal) -> list[Symptom]:
    symptoms: list[Symptom] = []
    for number, attempt in enumerate(journal.attempts):
        note_symptom(symptoms, number, attempt)
    return sorted(symptoms, key=lambda each: list(RULES).index(each.breach.rule))


def _hunted(ground: Ground, arm: int, journal: Journal) -> HuntedArm:
    own = [each for each in journal.attempts if each.schedule.arm == arm and not each.problem]
    kinds = Counter(fault.action for each in own for fault in each.schedule.faults)
    return HuntedArm(
        name=ground.arms[arm].name,
        versions=[*versions_of(ground.scenario, ground.arms[arm].daemon)],
        heal_within=ground.heal_within[arm],
        schedules=len(own),
        broke_a_rule=sum(bool(each.played.breach) for each in own),
        slowest_healing=max((e.played.healing for e in own if not e.played.breach), default=0.0),
        faults={action.name: kinds[action.name] for action in FAULTS},
    )


def _warnings(journal: Journal, symptoms: list[Symptom]) -> list[str]:
    warnings = []
    if failed := [(n, each) for n, each in enumerate(journal.attempts) if each.problem]:
        number, first = failed[0]
        warnings.append(
            f"{count(len(failed), 'schedule')} could not be played and did not count. The first "
            f"was number {number}, on {first.schedule.map}: {first.problem}"
        )
    if more := len(symptoms[_MOST_FINDINGS:]):
        warnings.append(f"{count(more, 'further symptom')} of lesser rules were not shrunk")
    return warnings

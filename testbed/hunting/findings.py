"""Turns each symptom into a finding: a short scenario, a run of it, and tries in real time."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from analysis.explanation.explanation import explain
from analysis.record import storage
from analysis.record.stored import Stored
from analysis.results.hunt import Finding, RealTime
from analysis.results.run import Results
from analysis.rules.table import breach_by
from testbed.emulation.host.checks import require_host_for
from testbed.execution import runner
from testbed.execution.job import Job
from testbed.experiment.errors import NetworkError
from testbed.hunting.ground import Ground
from testbed.hunting.player import Player
from testbed.hunting.schedule import Schedule
from testbed.hunting.shrinking import Shrinker
from testbed.hunting.symptoms import Symptom
from testbed.scenario.reader import read_scenario
from testbed.scenario.writer import as_toml
from topologies import InputError

Found = tuple[Finding, Schedule]


def findings_of(
    ground: Ground,
    player: Player,
    symptoms: Sequence[Symptom],
    out: Path,
    say: Callable[[str], None],
) -> list[Found]:
    """Make one finding of the symptoms that have one cause.

    Where `explain` cannot name it, they must break the same rule by the same kinds of fault.
    """
    by_cause: dict[object, list[Found]] = defaultdict(list)
    for number, symptom in enumerate(symptoms, 1):
        say(f"shrinking finding {number} of {len(symptoms)}")
        folder = out / "findings" / f"{symptom.breach.rule}-{symptom.first}"
        schedule = _shrunk(ground, player, symptom, folder)
        kinds = frozenset((fault.action, fault.seconds is None) for fault in schedule.faults)
        finding = _shown_again(ground, symptom, schedule, folder)
        cause = finding.cause or (finding.rule, symptom.breach.kind, kinds)
        if finding.rule == "loop":
            # Any kind of fault sets such a loop off, and its cause may lie before the capture.
            cause = finding.rule
        by_cause[finding.arm, cause].append((finding, schedule))
    return [_standing_for(alike) for alike in by_cause.values()]


def _standing_for(alike: list[Found]) -> Found:
    """Choose an explained one of fewest events. The gravest comes first, which settles a tie."""
    chosen, schedule = min(alike, key=lambda found: (not found[0].cause, found[0].events))
    findings = [finding for finding, _ in alike]
    first = min(findings, key=lambda each: each.first_schedule)
    chosen.first_schedule = first.first_schedule
    chosen.found_after = first.found_after
    chosen.schedules = sum(each.schedules for each in findings)
    chosen.other_rules = [*dict.fromkeys(e.rule for e in findings if e.rule != chosen.rule)]
    return chosen, schedule


def _shrunk(ground: Ground, player: Player, symptom: Symptom, folder: Path) -> Schedule:
    """Keep the result, so that a hunt that is resumed does not shrink it again."""
    path = folder / "schedule.json"
    if not path.exists():
        schedule = Shrinker(ground, player, symptom).shrunk()
        storage.write_file(path, _Shrunk(schedule=schedule).model_dump_json())
    return _Shrunk.of(storage.read_json(path), path).schedule


class _Shrunk(Stored):
    schedule: Schedule


def _shown_again(ground: Ground, symptom: Symptom, schedule: Schedule, folder: Path) -> Finding:
    """Run it from its file, as its reader will."""
    path = folder / "scenario.toml"
    if not path.exists():
        storage.write_file(path, as_toml(ground.keys_of(schedule)))
    results = runner.run(read_scenario(path), folder / "run", report=False, resume=True)
    assert isinstance(results, Results)
    (arm,) = results.result.arms
    breaches = [*map(breach_by, arm.doubts.deaths), *(e.breach for e in arm.doubts.broken_rules)]
    again = next(filter(symptom.is_shown_by, breaches), None)
    breach = again or symptom.breach
    return Finding(
        arm=arm.name,
        rule=breach.rule,
        text=breach.text,
        cause=explain(folder / "run", arm.name, 0).cause,
        other_rules=[],
        seconds=breach.seconds,
        scenario=str(path),
        run=str(folder / "run"),
        events=len(schedule.events),
        routers=results.result.nodes,
        schedules=symptom.schedules,
        first_schedule=symptom.first,
        found_after=symptom.seconds,
        repeats=bool(again),
    )


def try_in_real_time(ground: Ground, found: Sequence[Found], tries: int) -> None:
    """Run each with real daemons on the wall clock, where they draw their own luck."""
    untried = []
    for finding, schedule in found:
        if (path := _real_time_file(finding)).exists():
            finding.real_time = RealTime.of(storage.read_json(path), path)
        elif tries:
            untried.append((finding, schedule))
    if not untried:
        return
    try:
        plans = [ground.plan_of(schedule, in_real_time=True) for _, schedule in untried]
        require_host_for(plans)
    except InputError as error:
        for finding, _ in untried:
            finding.real_time = RealTime(problem=str(error))
        return
    share = max(Job(plan, 0, plan.trials, steady=True).host_share(None) for plan in plans)
    with Player(ground, round(1 / share), in_real_time=True) as player:
        started = [[player.start(schedule) for _ in range(tries)] for _, schedule in untried]
        for (finding, _), results in zip(untried, started, strict=True):
            tally = finding.real_time = RealTime()
            for result in results:
                try:
                    breach = result.result().breach
                except NetworkError as error:
                    tally.problem = str(error)
                    continue
                tally.tries += 1
                tally.showed += bool(breach and breach.rule == finding.rule)
            storage.write_json(_real_time_file(finding), tally.model_dump())


def _real_time_file(finding: Finding) -> Path:
    return Path(finding.scenario).with_name("real-time.json")

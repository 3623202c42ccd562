"""What a hunt tried and found."""

from functools import cached_property
from typing import Any

from analysis.phrases import count, listing
from analysis.record.stored import Stored
from analysis.rules.table import RULES


class RealTime(Stored):
    """How often a finding showed on the wall clock. `problem` says why a try did not count."""

    tries: int = 0
    showed: int = 0
    problem: str | None = None

    def __str__(self) -> str:
        if not self.tries:
            return "It was not tried in real time" + f": {self.problem}" * bool(self.problem)
        if self.showed:
            return f"In real time it showed in {self.showed} of {self.tries} runs"
        return (
            f"In real time it showed in none of {self.tries} runs, so it is a rare race or an "
            "artefact of the clock"
        )


class Finding(Stored):
    """One way to break a daemon.

    Attributes:
        rule: The name of the rule that broke.
        text: How it did.
        cause: A short name for its cause, if `explain` shows one that is known.
        other_rules: The rules that other schedules broke by the same cause.
        seconds: The longest outage, if paths stayed broken.
        scenario: The path of the file with which `loadmesh run` shows it again.
        run: The path of such a run, with its capture.
        events: How many events that has, with restorations.
        routers: How many routers its map has.
        schedules: How many schedules of the search showed it.
        first_schedule: The number of the first of those.
        found_after: The seconds that the search had run by then.
        repeats: Whether that run broke the rule again.
    """

    arm: str
    rule: str
    text: str
    cause: str | None
    other_rules: list[str]
    seconds: float | None
    scenario: str
    run: str
    events: int
    routers: int
    schedules: int
    first_schedule: int
    found_after: float
    repeats: bool
    real_time: RealTime = RealTime()

    @property
    def title(self) -> str:
        return f"{self.arm} breaks the rule that {RULES[self.rule].demands}"


class HuntedArm(Stored):
    """`faults` counts by kind. `slowest_healing` is over the schedules that broke no rule."""

    name: str
    versions: list[str]
    heal_within: float
    schedules: int
    broke_a_rule: int
    slowest_healing: float
    faults: dict[str, int]


class Hunt(Stored):
    """The result of a hunt. docs/hunt.md explains the fields.

    Attributes:
        maps: What it was told to hunt on.
        backend: "mininet" or "sim".
        seed: The seed of the search.
        schedules: How many were tried.
        seconds: For how long it searched.
        arms: What each arm was put through.
        findings: The ways in which rules broke, the gravest first.
        warnings: What it could not play, or did not shrink.
    """

    maps: list[str]
    backend: str
    seed: int
    schedules: int
    seconds: float
    arms: list[HuntedArm]
    findings: list[Finding]
    warnings: list[str]

    @property
    def how(self) -> str:
        return "simulated" if self.backend == "sim" else "emulated on the virtual clock"

    @property
    def verdict(self) -> str:
        """The result in one sentence."""
        tried = f"{count(self.schedules, 'fault schedule')}, {self.how}"
        if not self.findings:
            return f"No rule broke under {listing(arm.name for arm in self.arms)} in {tried}."
        broken = listing(dict.fromkeys(each.arm for each in self.findings))
        return f"The hunt found {count(len(self.findings), 'way')} to break {broken}, in {tried}."

    @cached_property
    def summary(self) -> dict[str, Any]:
        """All of it as plain data, as in `summary.json`."""
        return {"format": 1, "verdict": self.verdict} | self.model_dump(mode="json")


def describe_tried(arm: HuntedArm) -> str:
    faults = listing(f"{number:,} {kind}" for kind, number in arm.faults.items())
    return (
        f"{arm.name} met {count(arm.schedules, 'schedule')} with these faults: {faults}. "
        f"{arm.broke_a_rule:,} broke a rule. The others healed within {arm.slowest_healing:.1f} s, "
        f"of the {arm.heal_within:g} s allowed."
    )

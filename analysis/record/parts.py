"""The parts of a run: each arm's time at rest, and each of its trials."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import ConfigDict, Field, model_validator

from analysis.arrays import Table
from analysis.record.problems import Death
from analysis.record.stored import Stored

CAPTURE = "capture.pcapng"


class Installation(Stored):
    """The code and the host that measured a part."""

    model_config = ConfigDict(frozen=True)

    loadmesh: str
    code: str | None = None
    core: str | None = None
    host: str | None = None
    kernel: str
    cores: int


class Facts(Stored):
    """What a part's `meta.json` says. docs/record.md explains the fields."""

    settled: bool
    probe_rate: float = Field(default=0.0, ge=0)
    origin: Installation | None = None  # Release 1d90828 wrote this only into the manifest.
    slowdown: float = 1.0
    emulations_at_once: int | None = None


class RestFacts(Facts):
    window: float = Field(gt=0)
    false_alarms: int | None
    convergence_seconds: float


class Promises(Stored):
    """What the rules hold a trial's daemons to.

    Attributes:
        heal_within: The seconds after the last event by which all paths must work.
        longest_watch: The seconds after it by which the routes must be final.
        calm_seconds: For so long no route may change, before routes count as final.
        rests: Whether the links let routes come to rest at all.
    """

    heal_within: float
    longest_watch: float
    calm_seconds: float
    rests: bool
    is_loop_free: bool
    has_exact_load: bool


class TrialFacts(Facts):
    event_times: list[float]
    dump_times: list[float]
    dumped_until: float = Field(ge=0)
    duration: float = Field(ge=0)
    dump_lateness: float
    cpu: float
    peak_cpu: float | None = None
    overloaded: bool
    boot: int | None = None
    after_seconds: float | None = None
    after_settled: bool | None = None
    return_seconds: float | None = None
    problem: str | None = None
    last_lines: dict[int, list[str]] = {}
    deaths: list[Death] = []
    promises: Promises | None = None

    @model_validator(mode="before")
    @classmethod
    def _migrated(cls, keys: Any) -> Any:
        """Until release c61eec9, a trial ended with its last dump."""
        return {"dumped_until": keys["duration"]} | keys if "duration" in keys else keys


@dataclass
class RestPart:
    """An arm's steady state, in which nothing fails."""

    arm: int
    facts: RestFacts
    tables: Mapping[str, Table]
    files: Mapping[str, bytes] = field(default_factory=dict)
    trial: None = None


@dataclass
class TrialPart:
    """One trial of an arm. Its `files` are written with it, and only read on demand."""

    arm: int
    trial: int
    facts: TrialFacts
    tables: Mapping[str, Table]
    files: Mapping[str, bytes] = field(default_factory=dict)


Part = RestPart | TrialPart

"""The settings of a stored run, as far as the analysis needs them.

A key that an earlier release did not have gets the value that its runs had in effect.
"""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from agents.babel.timers import Timers
from analysis.network.events import LINK_SHARE
from analysis.network.families import FamilyName
from analysis.network.link_settings import LinkSettings
from analysis.network.probe_patterns import Pattern
from analysis.record.arms import Arm
from analysis.record.stored import Stored


class StoredTimers(Stored):
    hello: float = Field(gt=0)
    hello_min: float | None = None
    hello_max: float | None = None
    update: float | None = None
    bfd_multiplier: int = 3

    def of_arm(self, arm: Arm) -> Timers:
        return arm.timers(self.hello, self.hello_min, self.hello_max, self.update)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Timers.around(self.hello, self.hello_min, self.hello_max, self.update)
        return self


class StoredAbc(Stored):
    activity: str
    noise: bool


class StoredDaemon(Stored):
    mix: list[str] = []
    routers: dict[str, str] = {}
    like: str | None = None
    program: str | None = None


class StoredScenario(Stored):
    maps: list[str] = Field(min_length=1)
    weight: str | None = None
    encoding: str | None = None
    map_format: str | None = None
    columns: str | list[str | int] | None = None
    backend: Literal["mininet", "sim"]
    clock: Literal["real", "virtual"] = "real"
    daemon: dict[str, StoredDaemon] = {}
    policy_sources: dict[str, str] = {}
    failures: list[str] | None
    link_share: float = LINK_SHARE
    repeats: int = Field(ge=1)
    margin: float | None = None
    seed: int
    multipath: bool
    timeout: float
    probes: float
    probe_pattern: Pattern = "paced"
    failures_per_hour: float | None = None
    slowdown: float | None = None
    addresses: str = "compact"
    family: FamilyName = "ipv6"
    measure: Literal["all", "loss"] = "all"
    timers: StoredTimers
    links: LinkSettings
    abc: StoredAbc | None = None

    @property
    def clock_in_use(self) -> str:
        """The clock that it ran on. A simulation has no other than a virtual one."""
        return "virtual" if self.backend == "sim" else self.clock

    @property
    def is_of_first_release(self) -> bool:
        """Whether release 1d90828 wrote it, which had no `slowdown`."""
        return "slowdown" not in self.model_fields_set

    @model_validator(mode="before")
    @classmethod
    def _migrated(cls, keys: Any) -> Any:
        return with_earlier_defaults(keys) if isinstance(keys, dict) else keys


def with_earlier_defaults(keys: dict[str, Any]) -> dict[str, Any]:
    """Fill in the keys of a stored scenario whose default has changed since it was written."""
    links = keys.get("links")
    return keys | {"links": {"parallel": "merged"} | links} if isinstance(links, dict) else keys

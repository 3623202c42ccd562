"""What a run compares, and when its failures strike."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NamedTuple, Protocol

from agents.babel.timers import Timers
from agents.policies import BUILT_IN
from topologies import InputError, Topology

OWN_DAEMONS = ("loadmesh", "plain")  # `plain` is ours without the centrality extension.


class Arm(NamedTuple):
    daemon: str
    policy: str
    update: float | None = None  # Its own interval between full updates, if it was given one.
    hello: float | None = None  # The same for its base interval between hellos.

    @property
    def name(self) -> str:
        name = self.policy if self.daemon == "loadmesh" else f"{self.daemon} {self.policy}"
        intervals = {"hellos": self.hello, "updates": self.update}
        own = ", ".join(f"{what} {seconds:g} s" for what, seconds in intervals.items() if seconds)
        return f"{name} ({own})" if own else name

    def timers(
        self, hello: float, least: float | None, most: float | None, update: float | None
    ) -> Timers:
        """Apply its own intervals to a scenario's. The bounds move with the hello interval."""
        scale = (self.hello or hello) / hello
        least = least and least * scale
        most = most and most * scale
        return Timers.around(self.hello or hello, least, most, self.update or update)

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value is not None}

    @property
    def tunes(self) -> bool:
        """Whether its links may get other hello intervals than the base one."""
        return self.policy not in BUILT_IN or BUILT_IN[self.policy].tunes


def find_arm(arms: Sequence[Arm], name: str, owner: str) -> int:
    """Find an arm by its name, or by as much of `DAEMON:POLICY` as fits no other."""
    names = [arm.name for arm in arms]
    if name in names:
        return names.index(name)
    word = name.strip().lower()
    if word.endswith(".py"):
        word = PurePath(word).stem
    for spelling in ("{name}", "{0.daemon}:{0.policy}", "{0.daemon}", "{0.policy}"):
        spelt = [spelling.format(arm, name=arm.name).lower() for arm in arms]
        if spelt.count(word) == 1:
            return spelt.index(word)
    raise InputError(f"{owner} has no arm {name!r}; it has {', '.join(names)}")


class Mix(Protocol):
    """The keys of a scenario's own daemon that say which router runs what."""

    mix: list[str]
    routers: dict[str, str]


def daemons_in_turn(daemon: str, own: Mix | None) -> list[str]:
    """Name those that the routers take in turn. `own` is the scenario's table for that daemon."""
    return own.mix if own and own.mix else daemon.split("+")


def daemons_by_router(daemon: str, own: Mix | None, topology: Topology) -> list[str]:
    in_turn = daemons_in_turn(daemon, own)
    placed = [in_turn[router % len(in_turn)] for router in range(len(topology.nodes))]
    for router, name in own.routers.items() if own else ():
        placed[topology.find(router)] = name
    return placed


class Program(NamedTuple):
    """What some routers of an arm run, whatever the scenario calls it.

    Attributes:
        like: The built-in daemon that it is, or is another build of. A command template has none.
        own: The file of such a build, or the name of such a template.
    """

    like: str | None
    own: str | None = None

    @property
    def is_ours(self) -> bool:
        return self.like in OWN_DAEMONS


class Trial(NamedTuple):
    number: int
    failure: int
    phase: float  # How far through the hello cycle the failure comes, from 0 to 1.
    dump_phase: float  # How far through the dump period the first dump comes.

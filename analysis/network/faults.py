"""The table of all that can befall a network, and of what undoes it.

The options, timelines, `boot`, `shell` and the network's state all read it.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple

from topologies.errors import InputError


class DaemonState(IntEnum):
    """What a router's daemon is doing. Of several faults, the one with the highest state wins."""

    RUNNING = 0
    FROZEN = 1  # It stands still, while its kernel forwards by the routes that it had.
    STOPPED = 2  # It has retracted its routes and exited.
    KILLED = 3


@dataclass(frozen=True)
class Action:
    """A fault, or a way to undo faults.

    Attributes:
        name: What timelines and stored events call it.
        summary: What it does, for the help of a command.
        option: What `--fault`, `boot` and `shell` call it, if they offer it.
        on_routers: Whether it can happen to a router.
        on_links: Whether it can happen to a link.
        one_way: Whether it can happen to one direction of a link alone.
        settings: Whether it comes with new conditions for its links, such as a loss.
        blocks_frames: Nothing passes over its links, or over those of its routers.
        takes_carrier: The interfaces of those links go down, which their daemons see at once.
        daemon: What becomes of the daemons of its routers.
        alters_map: It stands for a change of the network rather than for a failure.
        undone_by: The action that ends it. An action that is no fault has none.
    """

    name: str
    summary: str
    option: str | None = None
    on_routers: bool = True
    on_links: bool = True
    one_way: bool = False
    settings: Literal["refused", "allowed", "needed"] = "refused"
    blocks_frames: bool = False
    takes_carrier: bool = False
    daemon: DaemonState = DaemonState.RUNNING
    alters_map: bool = False
    undone_by: str | None = "restore"


ACTIONS = {
    action.name: action
    for action in (
        Action(
            "silence",
            "nothing passes, but the links stay up",
            option="silent",
            one_way=True,
            blocks_frames=True,
        ),
        Action(
            "carrier",
            "the links go down",
            option="carrier",
            blocks_frames=True,
            takes_carrier=True,
        ),
        Action(
            "stop",
            "the daemon exits cleanly",
            option="stop",
            on_links=False,
            daemon=DaemonState.STOPPED,
        ),
        Action(
            "crash",
            "the router falls silent, and its daemon is killed",
            option="crash",
            on_links=False,
            blocks_frames=True,
            daemon=DaemonState.KILLED,
        ),
        Action(
            "freeze",
            "the daemon stands still, while its kernel goes on forwarding",
            option="freeze",
            on_links=False,
            daemon=DaemonState.FROZEN,
        ),
        Action(
            "change",
            "the links get other conditions",
            on_routers=False,
            one_way=True,
            settings="needed",
            alters_map=True,
        ),
        Action(
            "remove",
            "the links are gone, and their ends notice only silence",
            on_routers=False,
            blocks_frames=True,
            alters_map=True,
            undone_by="add",
        ),
        Action(
            "add",
            "the links appear, or return",
            on_routers=False,
            settings="allowed",
            alters_map=True,
            undone_by=None,
        ),
        Action("restore", "what has failed works again", undone_by=None),
    )
}
# The actions that the testbed itself uses to make timelines.
SILENCE = ACTIONS["silence"]
CHANGE = ACTIONS["change"]
REMOVE = ACTIONS["remove"]
ADD = ACTIONS["add"]
RESTORE = ACTIONS["restore"]
# No user names these two. Outages come and go by chance, and the controller resets between trials.
OUTAGE = Action("outage", "the link drops or holds its frames for a while", undone_by="time")
RESET = Action("reset", "the network is again as it was at first", undone_by=None)

RESTORABLE = [action for action in ACTIONS.values() if action.undone_by == RESTORE.name]


def restorable(name: str) -> Action:
    """Find a fault that `restore` can undo, by either of its names."""
    for action in RESTORABLE:
        if name == action.name or (name in LIVE_FAULTS and LIVE_FAULTS[name].steps[0][1] == action):
            return action
    names = ", ".join(action.name for action in RESTORABLE)
    raise InputError(f"restore undoes {names}, and not {name!r}")


class Pattern(NamedTuple):
    """What `--fault` does to each failure's routers and links. Times are in base hellos."""

    summary: str
    steps: tuple[tuple[float, Action], ...]
    is_one_way: bool = False

    @property
    def on_routers(self) -> bool:
        return not self.is_one_way and all(action.on_routers for _, action in self.steps)

    @property
    def on_links(self) -> bool:
        return all(action.on_links for _, action in self.steps)


PATTERNS = {
    **{a.option: Pattern(a.summary, ((0, a),)) for a in ACTIONS.values() if a.option},
    "one-way": Pattern("a link A~B loses all that A sends", ((0, SILENCE),), is_one_way=True),
    "restart": Pattern("it crashes, and returns", ((0, ACTIONS["crash"]), (1, RESTORE))),
    "flap": Pattern(
        "silent three times",
        tuple((4 * step, RESTORE if step % 2 else SILENCE) for step in range(6)),
    ),
}
# A live network takes one step at a time.
LIVE_FAULTS = {name: pattern for name, pattern in PATTERNS.items() if len(pattern.steps) == 1}

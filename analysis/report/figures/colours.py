"""The colours of all pages and figures. Captions call them by these names."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

# Red and yellow say what is broken, so no arm has them.
COLOURS = {
    "red": "#d7191c",
    "yellow": "#f0e442",
    # From Okabe and Ito, and from Tol, whose palettes colour-blind readers can tell apart.
    "grey": "#66707a",
    "orange": "#e69f00",
    "blue": "#0072b2",
    "green": "#009e73",
    "light blue": "#56b4e9",
    "pink": "#cc79a7",
    "purple": "#7b3294",
    "brown": "#8c510a",
    "olive": "#999933",
    "black": "#000000",
    "navy": "#332288",
    "wine": "#882255",
}
_FOR_ARMS = list(COLOURS)[2:]
# By the policy of our daemon, and by the name of another, so that all reports agree.
_USUAL = {
    "uniform": "grey",
    "pop": "orange",
    "best": "blue",
    "detour": "green",
    "confirm": "light blue",
    "local": "pink",
    "babeld": "purple",
    "bird": "brown",
    "ospf": "olive",
    "ospf-bfd": "black",
}
_MARKERS = "osD^vP<>Xph*"
_DASHES = ("--", "-.", "-", ":")


class Named(Protocol):
    """An arm, in any of the forms in which a record or a result holds it."""

    @property
    def name(self) -> str: ...
    @property
    def daemon(self) -> str: ...
    @property
    def policy(self) -> str: ...


class Look(NamedTuple):
    """An arm's colour, with a mark and a kind of line that tell it apart in black and white."""

    colour: str
    marker: str
    dashes: str

    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": self.dashes}

    def dots(self, size: float = 4) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker, "markersize": size, "linestyle": ""}


def looks_of(arms: Iterable[Named]) -> dict[str, Look]:
    """Give each arm its usual look. Those that have none, or whose look is taken, get the rest."""
    wanted = {
        arm.name: _USUAL.get(arm.policy if arm.daemon == "loadmesh" else _family(arm.daemon))
        for arm in arms
    }
    owners = {colour: name for name, colour in reversed(wanted.items()) if colour}
    spare = [colour for colour in reversed(_FOR_ARMS) if colour not in owners] or _FOR_ARMS
    others = [name for name in wanted if name not in owners.values()]
    chosen = wanted | {name: spare[number % len(spare)] for number, name in enumerate(others)}
    return {name: _look(str(colour)) for name, colour in chosen.items()}


def _family(daemon: str) -> str:
    return daemon.removesuffix("-tuned")


def _look(colour: str) -> Look:
    number = _FOR_ARMS.index(colour)
    return Look(COLOURS[colour], _MARKERS[number], _DASHES[number % len(_DASHES)])

"""What a map says of a link beside its cost: its medium, qualities and interfaces."""

import math
import re
import statistics
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from topologies.errors import InputError

Attributes = Mapping[str, Any]

WIRE = "wire"
RADIO = "radio"
SEGMENT = "segment"  # a segment with a name is "segment:NAME"

QUALITY_KEYS = ("source_tq", "target_tq", "tq")
COST_BACK = "cost_back"  # from the target to the source, beside `cost`
# Both are shares of time, of a link or of a router.
DOWN = "down"
AVAILABILITY = "availability"
MARKS: tuple[str, ...] = (*QUALITY_KEYS, COST_BACK, DOWN, AVAILABILITY, "segment")
MARKS += ("source_interface", "target_interface")

_NUMBER = re.compile(r"\s*[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?\s*", re.ASCII)
_TUNNELS = ("vpn", "tunnel", "fastd", "l2tp", "wireguard", "gre", "vxlan")
_BATMAN_SCALE = 255
_WORST_USUAL_ETX = 10
_MEDIUM_KEYS = ("medium", "type")
# A band or a standard may follow, as in `wifi24`, `wlan_5GHz` and `802.11ac`.
_MEDIA = {
    RADIO: re.compile(r"(radio|wifi|wlan|wireless|(ieee)?80211[a-z]{0,2})(\d+(g|[gm]hz|e)?)?"),
    SEGMENT: re.compile("segment|switch|lan"),
}


def medium_of(attributes: Attributes) -> str:
    name = attributes.get("segment")
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    if isinstance(name, str | int) and str(name).strip():
        return f"{SEGMENT}:{str(name).strip()}"
    texts = (unicodedata.normalize("NFKC", str(attributes.get(key, ""))) for key in _MEDIUM_KEYS)
    words = (re.sub(r"[\W_]", "", text).lower() for text in texts)
    return next((m for word in words if word for m in _MEDIA if _MEDIA[m].fullmatch(word)), WIRE)


class Qualities:
    """Reads link qualities on the one scale that a whole map uses.

    That is a share up to 1, batman's scale up to 255, or ffmap's `tq`, which is 1 / share.
    """

    def __init__(self, links: Iterable[Attributes]) -> None:
        stated = [(key, q) for link in links for key in QUALITY_KEYS if (q := number_in(link, key))]
        values = [quality for _, quality in stated] or [1.0]
        self._inverse = (
            max(values) > 1
            and min(values) >= 1
            and statistics.median(values) < _WORST_USUAL_ETX
            and all(key == "tq" for key, _ in stated)
        )
        self._top = 1 if max(values) <= 1 else _BATMAN_SCALE
        self._fits = self._inverse or self._top == 1 or 1 <= min(values) <= max(values) <= self._top

    @property
    def notes(self) -> list[str]:
        if self._inverse:
            return ["took tq for 1 / quality, as ffmap writes it"]
        return [f"took tq to run up to {self._top}"] if self._top > 1 and self._fits else []

    def shares(self, link: Attributes) -> tuple[float, float] | None:
        """Return the share of packets that arrive from the source, and from the target."""
        stated = [q for key in QUALITY_KEYS if (q := number_in(link, key)) is not None and q >= 0]
        if not stated or not self._fits:
            return None
        forth, back = (
            1 / quality if self._inverse and quality else quality / self._top
            for quality in (stated[0], stated[-1])
        )
        if is_one_sided_tunnel(link):
            forth = back = forth or back
        return forth, back

    def cost(self, link: Attributes) -> float | None:
        if not self._fits:
            raise InputError(
                "the link qualities (tq) are on no one scale: they must all be up to 1, or all "
                f"from 1 to {_BATMAN_SCALE}; --weight none ignores them"
            )
        if self._inverse and (cost := number_in(link, "tq")):
            return cost if cost < 1e300 else math.inf
        if not (shares := self.shares(link)):
            return None
        both_ways = shares[0] * shares[1]
        return 1 / both_ways if both_ways > 1e-9 else math.inf


def is_one_sided_tunnel(link: Attributes) -> bool:
    """A gateway often reports no neighbours, and its end of a working tunnel then shows as 0."""
    kinds = (str(link.get(key, "")).strip().lower() for key in _MEDIUM_KEYS)
    if link.get("vpn") is not True and not any(kind in _TUNNELS for kind in kinds):
        return False
    ends = number_in(link, "source_tq"), number_in(link, "target_tq")
    return 0 in ends and any(ends)


def is_true(value: object) -> bool:
    return value is True or (isinstance(value, str) and value.strip().lower() == "true")


def number_in(attributes: Attributes, key: str) -> float | None:
    """Return the attribute if it is a number, or a text that plainly is one."""
    value = attributes.get(key)
    if isinstance(value, str):
        return float(value) if _NUMBER.fullmatch(value) else None
    if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
        return None
    return float(max(-1e301, min(value, 1e301)))


def interfaces_of(attributes: Attributes, end: str) -> list[str]:
    """Return the names of the interfaces at the link's `source` or `target`."""
    stated = attributes.get(f"{end}_interface")
    names = stated.split() if isinstance(stated, str) else []
    return [name for name in names if name.isprintable()]

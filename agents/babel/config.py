"""What a router and its interfaces are told, and the limits that bound their tables."""

from dataclasses import dataclass, field
from typing import Final

from agents.babel.filters import AcceptRule
from agents.babel.timers import SPARED_DUMPS, Timers
from agents.babel.wire.auth import Key
from agents.babel.wire.message import Prefix

__all__ = ["InterfaceConfig", "RouterConfig", "Timers"]

MAX_NEIGHBOURS: Final = 256  # on one interface
MAX_DESTINATIONS: Final = 20_000
MAX_ROUTES: Final = 100_000
MAX_SOURCES: Final = 16  # router-ids remembered for one prefix

HOLD_FACTOR: Final = 3.5  # an announced interval times this is how long its news holds (appendix B)


@dataclass(frozen=True)
class RouterConfig:
    router_id: bytes
    prefixes: tuple[Prefix, ...] = ()
    timers: Timers = field(default_factory=Timers)
    multipath: bool = False
    confirm: bool = False  # probe a neighbour that falls silent, instead of waiting for hellos
    slowdown: float = 1.0  # real seconds in a second of the time that the router is given

    @property
    def spared_dumps(self) -> int:
        """How many full updates in a row may be left out while they would only repeat."""
        return SPARED_DUMPS if self.confirm and self.slowdown < self.timers.most_slowdown else 0

    @property
    def announced_dump(self) -> float:
        """The longest gap between two full updates."""
        return self.timers.announced_update + self.spared_dumps * self.timers.update

    @property
    def route_lifetime(self) -> float:
        """How long a neighbour keeps a route that we have stopped advertising."""
        return HOLD_FACTOR * self.announced_dump


@dataclass(frozen=True)
class InterfaceConfig:
    name: str
    index: int
    address: bytes  # link-local IPv6
    ipv4_address: bytes | None = None
    mtu: int = 1500
    cost: int = 96
    wireless: bool = False  # ETX cost and no split horizon
    keys: tuple[Key, ...] = ()
    hello: float | None = None  # a fixed interval, which no policy changes
    neighbours: tuple[bytes, ...] = ()  # if any, they get a copy each instead of a multicast
    accept: tuple[AcceptRule, ...] = ()

    @property
    def splits_horizon(self) -> bool:
        """Whether neighbours there hear each other, and so need no routes relayed (3.7.4)."""
        return not self.wireless and len(self.neighbours) < 2

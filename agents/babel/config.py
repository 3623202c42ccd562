"""What a router and its interfaces are told, and the limits that bound their tables."""

from collections.abc import Mapping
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
RTT_MIN: Final = 0.01  # these two are what RFC 9616 recommends
RTT_MAX: Final = 0.12
MAX_RTT: Final = 5.0  # seconds; more is surely meant as milliseconds
MAX_RTT_PENALTY: Final = 16_000


@dataclass(frozen=True)
class RouterConfig:
    router_id: bytes
    prefixes: tuple[Prefix, ...] = ()
    timers: Timers = field(default_factory=Timers)
    multipath: bool = False
    confirm: bool = False  # probe a neighbour that falls silent, instead of waiting for hellos
    slowdown: float = 1.0  # real seconds in a second of the time that the router is given
    traffic: Mapping[Prefix, float] | None = None  # routes that are known to carry some go first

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
class RttCost:
    """What a round trip adds to a link's cost: nothing up to `shortest`, `most` from `longest`."""

    most: int
    shortest: float = RTT_MIN
    longest: float = RTT_MAX

    @staticmethod
    def stated(most: int, shortest: float, longest: float) -> "RttCost | None":
        """Make it from the three settings, or raise ValueError."""
        if shortest >= longest:
            raise ValueError("rtt_min must be less than rtt_max")
        if not most and (shortest, longest) != (RTT_MIN, RTT_MAX):
            raise ValueError("rtt_min and rtt_max have no effect without max_rtt_penalty")
        return RttCost(most, shortest, longest) if most else None

    @property
    def slope(self) -> float:
        return self.most / (self.longest - self.shortest)

    @property
    def step(self) -> int:
        """The least change of cost that is worth following."""
        return self.most // 16

    def of(self, round_trip: float) -> int:
        return min(max(round((round_trip - self.shortest) * self.slope), 0), self.most)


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
    rtt_cost: RttCost | None = None
    forwards_ipv4: bool = True  # the kernel passes on what arrives here
    forwards_ipv6: bool = True

    @property
    def drift(self) -> int:
        """By how much the metrics of routes there may differ without one being better."""
        return max(
            self.cost // 4 if self.wireless else 0, self.rtt_cost.step if self.rtt_cost else 0
        )

    @property
    def splits_horizon(self) -> bool:
        """Whether neighbours there hear each other, and so need no routes relayed (3.7.4)."""
        return not self.wireless and len(self.neighbours) < 2

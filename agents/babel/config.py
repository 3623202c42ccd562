"""What a router and its interfaces are told, and the limits that bound their tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Final

from agents.babel.filters import AcceptRule
from agents.babel.mechanisms import NAMES, Mechanisms, switched_on
from agents.babel.timers import SPARED_DUMPS, Timers
from agents.babel.wire.auth import Key
from agents.babel.wire.message import Prefix

__all__ = ["InterfaceConfig", "RouterConfig", "Timers"]

MAX_NEIGHBOURS: Final = 256  # This limit is for each interface.
MAX_DESTINATIONS: Final = 20_000
MAX_ROUTES: Final = 100_000
MAX_SOURCES: Final = 16  # So many router-ids are remembered for one prefix.

# An IHU or an update stays valid for this many of its announced intervals (appendix B).
HOLD_FACTOR: Final = 3.5
# RFC 9616 recommends these two bounds for the cost of a round trip.
RTT_MIN: Final = 0.01
RTT_MAX: Final = 0.12
MAX_RTT: Final = 5.0  # This is in seconds. A larger value was surely meant as milliseconds.
MAX_RTT_PENALTY: Final = 16_000


@dataclass(frozen=True)
class RouterConfig:
    router_id: bytes
    prefixes: tuple[Prefix, ...] = ()
    timers: Timers = field(default_factory=Timers)
    multipath: bool = False
    confirm: bool = False  # It stands for all mechanisms.
    slowdown: float = 1.0  # So many real seconds make one second of the router's time.
    # Updates for prefixes with traffic are sent first.
    traffic: Mapping[Prefix, float] | None = None
    mechanisms: Mechanisms = field(default_factory=Mechanisms)

    def __post_init__(self) -> None:
        if self.confirm:
            object.__setattr__(self, "mechanisms", switched_on(NAMES))

    @property
    def spared_dumps(self) -> int:
        """How many periodic full updates in a row may be skipped while no route changes."""
        can_be_stated = self.slowdown < self.timers.most_slowdown
        return SPARED_DUMPS if self.mechanisms.spared_updates and can_be_stated else 0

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
    """The cost of a round trip, which rises from 0 at `shortest` to `most` at `longest`."""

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
    address: bytes  # This is the link-local IPv6 address.
    ipv4_address: bytes | None = None
    mtu: int = 1500
    cost: int = 96
    # On a wireless link, loss raises the cost, and there is no split horizon.
    wireless: bool = False
    keys: tuple[Key, ...] = ()
    hello: float | None = None  # If this is set, no policy changes the hello interval.
    # If any are named, each gets a unicast copy of what would be multicast.
    neighbours: tuple[bytes, ...] = ()
    accept: tuple[AcceptRule, ...] = ()
    rtt_cost: RttCost | None = None
    forwards_ipv4: bool = True  # The kernel forwards the packets that arrive here.
    forwards_ipv6: bool = True

    @property
    def drift(self) -> int:
        """By how much two metrics on this interface may differ through noise alone."""
        return max(
            self.cost // 4 if self.wireless else 0, self.rtt_cost.step if self.rtt_cost else 0
        )

    @property
    def splits_horizon(self) -> bool:
        """Whether neighbours there hear each other, and so need no routes relayed (3.7.4)."""
        return not self.wireless and len(self.neighbours) < 2

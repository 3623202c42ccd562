"""What a router and its interfaces are told, and the limits that bound their tables."""

from dataclasses import dataclass

from agents.babel.wire.auth import Key
from agents.babel.wire.message import Prefix

MAX_NEIGHBOURS = 256  # on one interface
MAX_DESTINATIONS = 20_000
MAX_ROUTES = 100_000
MAX_SOURCES = 16  # router-ids remembered for one prefix

HOLD_FACTOR = 3.5  # an announced interval times this is how long its news holds (appendix B)
_LONGEST_INTERVAL = 655  # seconds that the wire can state
_SPARED_DUMPS = 2


@dataclass(frozen=True)
class Timers:
    """A router's timers, in seconds.

    Attributes:
        hello: The base interval between hellos. A policy moves each link's around it.
        hello_min: The shortest interval that a policy may choose.
        hello_max: The longest.
        update: The interval between full routing updates.

    >>> Timers.around(0.5)
    Timers(hello=0.5, hello_min=0.05, hello_max=2.0, update=2.0)
    """

    hello: float = 1.0
    hello_min: float = 0.1
    hello_max: float = 4.0
    update: float = 4.0

    @classmethod
    def around(
        cls,
        hello: float,
        hello_min: float | None = None,
        hello_max: float | None = None,
        update: float | None = None,
    ) -> "Timers":
        """Make timers in which every value that is not given scales with `hello`."""
        return cls(
            hello,
            max(hello / 10, 0.01) if hello_min is None else hello_min,
            4 * hello if hello_max is None else hello_max,
            4 * hello if update is None else update,
        )

    def __post_init__(self) -> None:
        if not 0.01 <= self.hello_min <= self.hello <= self.hello_max <= 300:
            raise ValueError("timers must satisfy 0.01 <= hello_min <= hello <= hello_max <= 300")
        if not 0.1 <= self.update <= 300:
            raise ValueError("the update interval must be between 0.1 and 300 seconds")

    @property
    def announced_update(self) -> float:
        """The longest gap between periodic updates, since each waits for the next hello."""
        return self.update + self.hello_max

    @property
    def short_absence(self) -> float:
        """A neighbour that is back within this time still holds our routes, and we hold its."""
        return 2 * self.announced_update


@dataclass(frozen=True)
class RouterConfig:
    router_id: bytes
    prefixes: tuple[Prefix, ...] = ()
    timers: Timers = Timers()
    multipath: bool = False
    confirm: bool = False  # probe a neighbour that falls silent, instead of waiting for hellos

    @property
    def spared_dumps(self) -> int:
        """How many full updates in a row may be left out while they would only repeat."""
        fits = self.timers.announced_update + _SPARED_DUMPS * self.timers.update < _LONGEST_INTERVAL
        return _SPARED_DUMPS if self.confirm and fits else 0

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

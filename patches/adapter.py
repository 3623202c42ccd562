"""What the testbed must know of a routing daemon to run it, and what it tells it of a router."""

from collections.abc import Callable
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import Literal, NamedTuple

# The protocols whose hellos the testbed can recognise. BFD's control packets serve as hellos.
HelloKind = Literal["babel", "bfd", "bgp", "isis", "ospf"]
BFD_MULTIPLIER = 3  # its packets in a row that may go missing before a neighbour is dead


class StockInterface(NamedTuple):
    name: str
    cost: int
    hello: float
    wireless: bool

    @property
    def kind(self) -> str:
        return "wireless" if self.wireless else "wired"


class StockRouter(NamedTuple):
    router_id: bytes
    address: str
    interfaces: list[StockInterface]
    update: float
    multipath: bool = False
    gateway: bool = False  # its kernel holds a static default route, which it must announce
    slowdown: float = 1.0  # for the timers that the adapter knows; `hello` and `update` include it
    bfd_multiplier: int = BFD_MULTIPLIER
    prefixes: tuple[str, ...] = ()  # all of one length; its kernel holds a static route to each
    rtt_cost: tuple[int, float, float] | None = None  # the most, and between which round trips
    link_length: int = 64  # that of the prefix of each link, which no other prefix has under IPv4

    @property
    def family(self) -> str:
        return f"ipv{ip_address(self.address).version}"

    @property
    def prefix(self) -> str:
        return str(ip_network(self.address))

    @property
    def default_route(self) -> str:
        return str(ip_network(self.address).supernet(new_prefix=0))


class Helper(NamedTuple):
    """A further process that a daemon needs in each router."""

    program: str
    configuration: Callable[[StockRouter], str]
    arguments: Callable[[Path], list[str]]  # given its configuration file


class StockDaemon(NamedTuple):
    package: str  # in Debian
    configuration: Callable[[StockRouter], str]  # for a router of the testbed
    # The file that `tune` writes for a user's router, from its number, hello and update interval.
    timers_only: Callable[[int, float, float], str] | None
    arguments: Callable[[Path], list[str]]  # given the configuration file
    program: str = ""  # if it differs from the daemon's name
    options: Callable[[StockRouter], list[str]] = lambda _: []  # settings that no file can hold
    helpers: tuple[Helper, ...] = ()
    hellos: HelloKind = "babel"
    settle: float = 0.0  # seconds after its last route change until it is ready for a failure
    longest_stall: float = 0.0  # seconds for which it is known to hold a repair back
    version_option: str = "--version"
    program_for_ipv4: str = ""  # if it differs from `program`

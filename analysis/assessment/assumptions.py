"""What an assessment takes for granted, as no map states it."""

from dataclasses import dataclass

from topologies import InputError

HOURS_A_YEAR = 8760
LINK_DOWN = 0.001
ROUTER_DOWN = 0.0005
GROUP_DOWN = 0.0001
REPAIR_HOURS = 4.0
# The daemons' default hello intervals, in seconds.
OSPF_HELLO = 10.0
BABEL_HELLO = 4.0


@dataclass(frozen=True)
class Assumptions:
    """The shares of time that things are down, how long a failure lasts, and the hello interval."""

    link_down: float
    router_down: float
    group_down: float
    repair_hours: float
    hello: float

    def __post_init__(self) -> None:
        for name in ("link_down", "router_down", "group_down"):
            check_share(getattr(self, name), "--" + name.replace("_", "-"))
        for name in ("repair_hours", "hello"):
            if not 1e-3 <= (value := getattr(self, name)) <= 1e4:
                raise InputError(f"--{name.replace('_', '-')} is {value}; it takes 0.001 to 10,000")


def check_share(share: float, name: str) -> None:
    if not 0 <= share < 1:
        raise InputError(
            f"{name} is {share:g}; a share of time is at least 0 and below 1, as 0.01 is for 1%"
        )

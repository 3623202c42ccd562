"""How many octets the extension may send on one interface: a share of the routing traffic."""

from typing import Final

from agents.babel.link.interface import Interface

# The extension may take this share of all that the interface carries, which is a seventh of Babel's
# own part.
SHARE: Final = 0.125

# Learning the network for the first time takes about so many octets. They are allowed in advance.
_ADVANCE: Final = 1000
_ADVANCE_FOR_A_ROUTER: Final = 50
_ADVANCE_PERIODS: Final = 3  # After so many update intervals, the unused advance lapses.


class Budget:
    def __init__(self, interface: Interface) -> None:
        self._interface = interface
        self._spent = self._period_began = SHARE * interface.octets
        self._advance = float(_ADVANCE)
        self._routers = self._periods = 0

    @property
    def room(self) -> float:
        return SHARE * self._interface.octets - self._spent + self._advance

    @property
    def in_advance(self) -> bool:
        return self._advance > 0

    def spend(self, octets: int) -> None:
        advanced = min(octets, self._advance)
        self._advance -= advanced
        self._spent += octets - advanced

    def allow_for(self, routers: int) -> None:
        """Raise the advance if the network is larger than it has ever been."""
        if routers > self._routers:
            self._advance += _ADVANCE_FOR_A_ROUTER * (routers - self._routers)
            self._routers = routers
            self._periods = 0

    def end_period(self) -> None:
        """Let unused octets lapse after one update interval, so that no burst grows large."""
        self._spent = max(self._spent, self._period_began)
        self._period_began = SHARE * self._interface.octets
        self._periods += 1
        if self._periods >= _ADVANCE_PERIODS:
            self._advance = 0.0

"""A router's timers."""

from dataclasses import dataclass

SPARED_DUMPS = 2  # A router that probes its neighbours may skip so many full updates in a row.
MAX_SLOWDOWN = 1000
_LONGEST_INTERVAL = 655  # A packet can state no more seconds than this.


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
    def most_slowdown(self) -> float:
        """How many times longer all intervals could be, and still be stated on the wire."""
        return _LONGEST_INTERVAL / (self.announced_update + SPARED_DUMPS * self.update)

    def check_slowdown(self, slowdown: float) -> None:
        if slowdown > max(self.most_slowdown, 1):
            raise ValueError(
                f"with these timers the slowdown is at most {max(int(self.most_slowdown), 1)}, as "
                f"Babel cannot announce an interval of more than {_LONGEST_INTERVAL} s"
            )

    @property
    def short_absence(self) -> float:
        """A neighbour that is back within this time still holds our routes, and we hold its."""
        return 2 * self.announced_update

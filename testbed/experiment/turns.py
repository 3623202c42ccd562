"""How emulations that share a host keep out of each other's measurements."""

from typing import Literal

# What an emulation is about to do. Booting, and settling after a boot or a router's return, take
# much of the processor. Timing a failure and counting at rest are what that would distort.
Activity = Literal["booting", "settling", "timing", "counting"]


class Turns:
    """Grants every turn at once, as for a network that has the host to itself."""

    def ask(self, activity: Activity | None) -> None:
        """Give up the present turn and queue for another; None for an idle network."""

    def is_granted(self) -> bool:
        return True

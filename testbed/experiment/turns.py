"""How emulations that share a host keep out of each other's measurements."""

from typing import Literal

# What an emulation is about to do. The first two take much of the processor, and the last two
# are measurements that this would distort.
Activity = Literal["booting", "restoring", "timing", "counting"]


class Turns:
    """Grants every turn at once, as for a network that has the host to itself."""

    def ask(self, activity: Activity | None) -> None:
        """Give up the present turn and queue for another; None for an idle network."""

    def is_granted(self) -> bool:
        return True

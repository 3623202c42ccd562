"""Round trips from the timestamps in hellos and IHUs, and what they cost (RFC 9616)."""

from typing import Final

from agents.babel.config import RttCost
from agents.babel.link.quality import Quality
from agents.babel.wire.message import Echo

_WRAP: Final = 1 << 32
_OLDEST: Final = 180_000_000  # An echo of more microseconds ago may be from before a restart.


def timestamp(seconds: float) -> int:
    return round(seconds * 1e6) % _WRAP


class Timestamps:
    """Times here are real ones in microseconds, as neighbours compare them with their own."""

    def __init__(self) -> None:
        self.echo: Echo | None = None  # When its last hello left, and when we heard it.
        self.cost = 0

    def hear(self, sent: int, echo: Echo | None, heard: int) -> float | None:
        """Take a hello's timestamp, and any echo beside it. Return the round trip in seconds."""
        last = self.echo
        self.echo = Echo(sent, heard)
        if echo is None or (last and (sent - last.sent) % _WRAP > _OLDEST):
            return None
        away = (heard - echo.sent) % _WRAP
        held = (sent - echo.heard) % _WRAP
        return max(away - held, 0) / 1e6 if max(away, held) <= _OLDEST else None

    def follow(self, quality: Quality, rule: RttCost | None) -> None:
        """Move the cost if the round trip has moved by more than its jitter explains."""
        if rule is None or not quality.is_timed:
            self.cost = 0
            return
        cost = rule.of(quality.mean_round_trip)
        margin = max(rule.step, 2 * quality.jitter * rule.slope)
        if abs(cost - self.cost) > min(margin, rule.most / 2):
            self.cost = cost

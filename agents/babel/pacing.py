"""A token bucket, for whatever may come in a burst but not for long."""


class TokenBucket:
    """Allows `burst` uses at once, and `rate` uses a second in the long run."""

    __slots__ = ("_burst", "_gap", "ready_at")

    def __init__(self, rate: float, burst: int) -> None:
        self._gap, self._burst = 1 / rate, burst
        self.ready_at = -float("inf")

    def take(self, now: float, tokens: float = 1.0) -> bool:
        """Use tokens, if there is at least one."""
        if now < self.ready_at:
            return False
        self.ready_at = max(self.ready_at, now - (self._burst - 1) * self._gap) + tokens * self._gap
        return True

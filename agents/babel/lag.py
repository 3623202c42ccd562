"""How long the host has lately kept this router waiting."""

_HALF_LIFE = 1.0
_MOST = 0.5


class Lag:
    """The worst recent delay, fading. Routers that share a host or a storm are late together,
    and taking a slow neighbour for dead would only feed the storm."""

    def __init__(self) -> None:
        self._peak = self._peak_at = 0.0

    def note(self, delay: float, now: float) -> None:
        if delay > self.at(now):
            self._peak, self._peak_at = min(delay, _MOST), now

    def at(self, now: float) -> float:
        return (
            self._peak * float(0.5 ** ((now - self._peak_at) / _HALF_LIFE)) if self._peak else 0.0
        )

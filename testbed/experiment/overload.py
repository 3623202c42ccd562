"""Noticing early that a host is too small for a map."""

from collections import deque
from collections.abc import Callable

from analysis.parallel import cores
from testbed.experiment.errors import HostTooSmallError
from testbed.experiment.network import Network

_SAMPLE_GAP = 5.0
_SAMPLES = 4
# Routes come in the first quarter of a boot, so a host that has none by now will not finish.
_ROUTES_DUE = 35.0
_MOST_BROKEN = 0.02
_HEADWAY = 0.7  # unless the broken paths are down to this share of those at the oldest sample


class OverloadWatch:
    """Compares the time that the daemons ran with the time that they waited for a core."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._start = network.now()
        self._samples = deque([(self._start, *network.daemon_times())], _SAMPLES)
        self._broken = deque([1.0], _SAMPLES)

    def check(self, broken_share: Callable[[], float]) -> None:
        """Call while waiting for rest. Raises HostTooSmallError if waiting is in vain."""
        now = self._network.now()
        if now >= self._samples[-1][0] + _SAMPLE_GAP:
            self._samples.append((now, *self._network.daemon_times()))
            self._broken.append(share := broken_share())
            is_stuck = share > max(_MOST_BROKEN, _HEADWAY * self._broken[0])
            if now - self._start >= _ROUTES_DUE and is_stuck:
                self.blame_host(f"{share:.0%} of the paths are broken")

    def blame_host(self, state: str) -> None:
        """Raise HostTooSmallError if the daemons have lately had to queue for the cores."""
        first = self._samples[0]
        last = self._samples[-1]
        if first is last:
            return
        seconds, ran, waited = (after - before for before, after in zip(first, last, strict=True))
        used = ran / seconds
        waiting = waited / seconds
        if waiting < 2 * cores():
            return
        remedy = "Use --clock virtual, a larger --slowdown, --backend sim or a host with more cores"
        if used < cores() / 2:
            remedy = f"Other programs or a CPU quota take the rest. Stop them. Or: {remedy}"
        raise HostTooSmallError(
            f"this host is too small for this map: after {last[0] - self._start:.0f} s {state}, "
            f"and on average {waiting:.0f} daemons are waiting for a processor. Together they get "
            f"{used:.1f} of its {cores()} core(s). {remedy}."
        )

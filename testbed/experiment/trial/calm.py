"""Watches a trial on after its repair, for as long as the rules need to judge it."""

from analysis.loss.broken_paths import Reach
from analysis.record.parts import Promises
from testbed.experiment.network import Network

_POLL = 1.0


def watch_until_calm(
    network: Network, reach: Reach, promises: Promises, last_event: float, *, in_real_time: bool
) -> None:
    """Wait until all paths work, no stale route is left and nothing changes, or to the limit.

    The length of an outage helps to tell its cause, but in real time it is not worth the wait.
    """
    limit = last_event + promises.longest_watch
    while (now := network.now()) < limit:
        changed_at = network.changes.latest_time if network.changes and promises.rests else 0.0
        calm_at = max(changed_at, last_event) + promises.calm_seconds
        is_broken = reach.broken(network.forwarding).any()
        if is_broken and in_real_time and now > last_event + promises.heal_within:
            return
        if now >= calm_at and not (is_broken or reach.stale(network.forwarding).any()):
            return
        network.advance(min(max(calm_at, now + _POLL), limit))

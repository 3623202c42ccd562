"""Counts the flows that this host forwards, window after window."""

import math
import select
import time
from collections.abc import Collection, Iterator

from agents.abc.counters import Counters
from agents.abc.flows import FlowKeys
from agents.abc.tap import Tap
from agents.daemon.kernel import netlink

# A window that ends late by this share of its length has met a pause or a step of the clock.
_LATE = 0.3


def watch_windows(
    interfaces: Collection[str],
    own: Collection[bytes],
    features: Collection[str],
    precision: int,
    seconds: int,
) -> Iterator[tuple[int, Counters]]:
    """Start listening, and return each whole window with its start in seconds since 1970.

    Traffic from and to the host's own addresses is left out, and so is that of `own`.
    """
    tap = Tap(interfaces, own, features, precision)

    def windows() -> Iterator[tuple[int, Counters]]:
        start = None
        end = 0
        while True:
            tap.keys = FlowKeys(features, [*own, *_host_addresses()])
            tap.follow_new_devices()
            end = (max(math.floor(time.time()), end) // seconds + 1) * seconds
            _listen_until(tap, end)
            counters = tap.close_window()
            is_punctual = time.time() < end + _LATE * seconds
            if start == end - seconds and is_punctual:
                yield end - seconds, counters
            start = end if is_punctual else None

    return windows()


def _listen_until(tap: Tap, end: float) -> None:
    names = {listener.ins: name for name, listener in tap.sockets.items()}
    while (left := end - time.time()) > 0:
        for ready in select.select(list(names), [], [], min(left, 1.0))[0]:
            tap.read(names[ready])


def _host_addresses() -> list[bytes]:
    with netlink.open_socket() as sock:
        return [address for _, address in netlink.usable_addresses(sock)]

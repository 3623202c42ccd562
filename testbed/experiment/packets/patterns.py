"""Which router sends the next data packet to which, and when."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.network.demand import Demand
from analysis.network.destinations import DEFAULT, Destinations
from analysis.network.probe_patterns import BURST_PACKETS

_BATCH = 4096
_GOLDEN = (5**0.5 - 1) / 2
_GAP_IN_A_BURST = 0.0005  # Seconds.
_BUSIEST = 0.1  # No pair is in a burst for more than this share of the time.
# Pauses follow Pareto's law with this shape, as Willinger et al. (1997) found on Ethernets. Their
# mean is finite, and their variance is not.
_SHAPE = 1.5

Pairs = Iterable[Sequence[int]]
Packets = Iterator[tuple[int, int, float]]  # A source, a destination and the seconds to the next.


def every_pair_in_turn(size: int, rng: np.random.Generator) -> Pairs:
    pairs = np.argwhere(~np.eye(size, dtype=bool))
    return itertools.cycle(rng.permutation(pairs).tolist())


def pairs_by_demand(demand: Demand, rng: np.random.Generator) -> Pairs:
    """Visit each pair as often as its demand says, and more evenly than chance would."""
    pairs, shares = _pairs_of(demand, rng)
    ends = np.cumsum(shares)
    start = rng.random()
    for first in itertools.count(0, _BATCH):
        points = (start + np.arange(first, first + _BATCH) * _GOLDEN) % 1
        yield from pairs[np.searchsorted(ends[:-1], points, side="right")].tolist()


def paced(pairs: Pairs, rate: float) -> Packets:
    return ((source, destination, 1 / rate) for source, destination in pairs)


def poisson(demand: Demand, rate: float, rng: np.random.Generator) -> Packets:
    """Let each pair send at random times, independently of all others."""
    pairs, shares = _pairs_of(demand, rng)
    ends = np.cumsum(shares)
    while True:
        chosen = pairs[np.searchsorted(ends[:-1], rng.random(_BATCH), side="right")]
        yield from _packets(chosen, rng.exponential(1 / rate, _BATCH))


def bursts(demand: Demand, rate: float, rng: np.random.Generator) -> Packets:
    """Let each pair send a burst and then pause, mostly for a short time and rarely for long."""
    pairs, shares = _pairs_of(demand, rng)
    cycles = BURST_PACKETS / (rate * shares)
    gaps = np.minimum(_GAP_IN_A_BURST, _BUSIEST * cycles / BURST_PACKETS)
    shortest = cycles * (_SHAPE - 1) / _SHAPE
    next_burst = shortest * _rest_of_a_pause(len(pairs), rng)
    times = np.empty(0)
    senders = np.empty(0, np.intp)
    for horizon in itertools.count(_BATCH / rate, _BATCH / rate):
        while len(due := np.flatnonzero(next_burst < horizon)):
            offsets = np.outer(gaps[due], np.arange(BURST_PACKETS))
            times = np.append(times, next_burst[due, np.newaxis] + offsets)
            senders = np.append(senders, np.repeat(due, BURST_PACKETS))
            next_burst[due] += shortest[due] * (1 + rng.pareto(_SHAPE, len(due)))
        order = np.argsort(times, kind="stable")
        times = times[order]
        senders = senders[order]
        # A packet's gap is known once the packet after it is.
        ready = max(int(np.searchsorted(times, horizon)) - 1, 0)
        yield from _packets(pairs[senders[:ready]], np.diff(times[: ready + 1]))
        times = times[ready:]
        senders = senders[ready:]


def to_all_prefixes(
    packets: Packets, destinations: Destinations, rng: np.random.Generator
) -> Packets:
    """Send each packet to its router's address or to one of its prefixes, with equal chances."""
    counts = [*destinations.prefixes.tolist(), 0]
    first = destinations.first_prefix.tolist()
    for source, router, gap in packets:
        prefix = int(rng.random() * (counts[router] + 1))
        yield source, first[router] + prefix - 1 if prefix else router, gap


def _pairs_of(demand: Demand, rng: np.random.Generator) -> tuple[NDArray[np.intp], Floats]:
    """List the sources and destinations in a random order, and the share that each pair sends."""
    cells = rng.permutation(np.argwhere(demand.sent))
    shares = demand.sent[tuple(cells.T)] / demand.total
    pairs = cells[:, ::-1]
    pairs[pairs == demand.sent.shape[1]] = DEFAULT
    return pairs, shares


def _rest_of_a_pause(count: int, rng: np.random.Generator) -> Floats:
    """Draw what is left of a pause at a random moment, in units of the shortest pause.

    Starting so keeps the mean rate the same from the first second on.
    """
    is_short = rng.random(count) < (_SHAPE - 1) / _SHAPE
    return np.where(is_short, rng.random(count), 1 + rng.pareto(_SHAPE - 1, count))


def _packets(pairs: NDArray[np.intp], gaps: Floats) -> Packets:
    return zip(pairs[:, 0].tolist(), pairs[:, 1].tolist(), gaps.tolist(), strict=True)

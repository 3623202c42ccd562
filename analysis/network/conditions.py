"""How bad each direction of each link is: its loss, delay, rate and outages."""

from typing import NamedTuple

ETHERNET_HEADER = 14  # octets
SMALL_PACKET = 56  # A test packet needs its headers and its number.
FULL_PACKET = 1500
FULL_FRAME = ETHERNET_HEADER + FULL_PACKET


class Conditions(NamedTuple):
    """One direction of a link. Without a delay or a jitter, it has those of its back end."""

    loss: float = 0.0
    delay: float | None = None
    jitter: float | None = None
    rate: float | None = None  # bits a second
    queue: int = 100  # packets that may wait, for the rate or for the end of an outage
    retries: int = 0
    outage_every: float | None = None
    outage_seconds: float | None = None
    outage: str = "drop"
    unicast_loss: float = 0.0  # these two come on top of `loss`, and no retry helps
    multicast_loss: float = 0.0
    mtu: int | None = None  # larger packets are lost, though the interfaces still say 1,500
    packet_size: int = FULL_PACKET  # of the data
    duplicate: float = 0.0  # The chance that a frame which is not lost arrives twice.
    reorder: float = 0.0  # The chance that a frame is held back, so that later ones overtake it.
    reorder_delay: float = 0.05  # The seconds for which it is held back.
    capacity: float | None = None  # What it can carry, in the unit of the traffic's demands.

    @property
    def lost_unicasts(self) -> float:
        """The chance that every attempt is lost."""
        return _either(self.loss ** (1 + self.retries), self.unicast_loss)

    @property
    def lost_multicasts(self) -> float:
        """A multicast is sent only once."""
        return _either(self.loss, self.multicast_loss)

    @property
    def lost_data(self) -> float:
        return 1.0 if self.mtu and self.packet_size > self.mtu else self.lost_unicasts

    @property
    def is_lossy(self) -> bool:
        return bool(self.loss or self.unicast_loss or self.multicast_loss or self.mtu)

    @property
    def is_unreliable(self) -> bool:
        return self.is_lossy or bool(self.outage_every)

    @property
    def mean_loss(self) -> float:
        """The share of data packets that it loses in the long run, with its outages."""
        if not (self.outage_every and self.outage_seconds and self.outage == "drop"):
            return self.lost_data
        return 1 - (1 - self.outage_seconds / self.outage_every) * (1 - self.lost_data)

    @property
    def is_delayed(self) -> bool:
        return bool(self.delay or self.jitter)

    @property
    def longest_delay(self) -> float:
        return (self.delay or 0) + (self.jitter or 0) + (self.reorder_delay if self.reorder else 0)

    @property
    def is_queued(self) -> bool:
        return bool(self.rate) or self.outage == "hold"

    @property
    def is_disorderly(self) -> bool:
        return bool(self.duplicate or self.reorder)

    @property
    def is_perfect(self) -> bool:
        return not (self.is_unreliable or self.is_delayed or self.rate or self.is_disorderly)

    @property
    def burst(self) -> float:
        """The octets that an idle link lets through at once, whatever its rate."""
        return max(FULL_FRAME + 6, (self.rate or 0) / 8000)

    def slowed(self, slowdown: float) -> "Conditions":
        """Give its delay and rate in real time, for a network that runs so many times slower."""
        return self._replace(
            delay=self.delay and self.delay * slowdown,
            jitter=self.jitter and self.jitter * slowdown,
            rate=self.rate and self.rate / slowdown,
            reorder_delay=self.reorder_delay * slowdown,
        )


def _either(one: float, other: float) -> float:
    return 1 - (1 - one) * (1 - other) if other else one

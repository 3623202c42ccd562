"""One interface: its hello schedule and the TLVs that wait to leave it (section 3.2.3)."""

import math
from typing import Final

from agents.babel.compiling import mypyc_attr
from agents.babel.config import InterfaceConfig, RouterConfig
from agents.babel.link.hello import HelloSchedule, next_tick, retime
from agents.babel.link.timestamps import timestamp
from agents.babel.pacing import TokenBucket
from agents.babel.wire import encoder
from agents.babel.wire.auth import Authenticator
from agents.babel.wire.message import GROUP
from agents.babel.wire.update_writer import UpdateWriter

FRAME_HEADERS: Final = 14 + 40 + 8  # Ethernet, IPv6 and UDP
# IPv6 promises no more, and a tunnel may pass less than its interface says.
_SAFE_MTU: Final = 1280
_FULL_SIZE: Final = 1500
# This also limits a burst, so a flood of requests gets no more answers.
_PACKETS_PER_SECOND: Final = 2000
# So many octets stay free in a packet of updates, so that a hello can join them.
_HELLO_ROOM: Final = 64
_EVERYONE: Final[tuple[bytes, ...]] = (GROUP,)


@mypyc_attr(acyclic=True)
class Datagram:
    __slots__ = ("destination", "interface", "payload")

    def __init__(self, interface: int, destination: bytes, payload: bytes) -> None:
        self.interface = interface
        self.destination = destination
        self.payload = payload


class PacketCounts:
    __slots__ = ("received", "sent")

    def __init__(self, received: int = 0, sent: int = 0) -> None:
        self.received = received
        self.sent = sent


class Interface:
    def __init__(
        self,
        config: InterfaceConfig,
        router: RouterConfig,
        now: float,
        *,
        origin: float,
        seqno: int,
    ) -> None:
        self.config = config
        self.timers = timers = router.timers
        self.mechanisms = router.mechanisms
        self.slowdown: float = router.slowdown  # Intervals on the wire are in real time.
        self.ihu_interval: float = timers.announced_update * self.slowdown
        self._dump_interval: float = router.announced_dump * self.slowdown
        self.neighbour_count = 0  # The neighbour table keeps this up to date.
        self.auth = Authenticator(config.keys, config.address) if config.keys else None
        self.room = self._room_in(_SAFE_MTU)
        self.hellos = HelloSchedule(self.bounded(timers.hello), now, origin=origin, seqno=seqno)
        self.has_output = False
        self.is_draining = False  # The router is about to stop.
        # Babel's octets on the link, as the mean of ours and those of one neighbour.
        self.octets = 0.0
        self.packets = PacketCounts()  # These count only Babel's own packets.
        self.data_expected_by = -math.inf  # While data arrives steadily, more is due by this time.
        self._origin = origin
        self._update_at = next_tick(origin, timers.update, now)
        self._multicast: list[bytes] = []
        self._updates: list[bytes] = []
        self._unicast: dict[bytes, list[bytes]] = {}
        self._packets = TokenBucket(_PACKETS_PER_SECOND, _PACKETS_PER_SECOND)

    def reconfigure(self, config: InterfaceConfig, router: RouterConfig, now: float) -> None:
        """Take new settings, with the same index and address."""
        timers = router.timers
        is_retimed = (config.hello, timers) != (self.config.hello, self.timers)
        self.config = config
        self.timers = timers
        self.mechanisms = router.mechanisms
        self.ihu_interval = timers.announced_update * self.slowdown
        self._dump_interval = router.announced_dump * self.slowdown
        if self.auth and config.keys:
            self.auth.keys = config.keys  # Neighbours go on trusting our packet counter.
        else:
            self.auth = Authenticator(config.keys, config.address) if config.keys else None
        self.room = self._room_in(_SAFE_MTU)
        if is_retimed:
            retime([self.hellos], self.bounded(timers.hello), now)
            self._update_at = now

    @property
    def full_size(self) -> int:
        """The packet size to test this link with, or 0 for none. IPv6 promises a small one."""
        is_tested = self.mechanisms.mtu_checks and self.config.mtu > _SAFE_MTU
        return min(self.config.mtu, _FULL_SIZE) if is_tested else 0

    def padded(self, tlv: bytes) -> bytes:
        """Make a TLV fill a packet of the full size."""
        return tlv + encoder.padding(self._room_in(_FULL_SIZE) - len(tlv))

    def bounded(self, interval: float) -> float:
        """Return the hello interval that this interface takes when a policy asks for that one."""
        return min(max(self.config.hello or interval, self.timers.hello_min), self.timers.hello_max)

    def send_hello(self, now: float, slack: float) -> bool:
        """Queue a hello that announces `slack` more than its interval.

        Return True if the periodic IHUs and updates are due to go with it.
        """
        seqno, interval = self.hellos.send(now)
        stamp = timestamp(now * self.slowdown) if self.config.rtt_cost else None
        self.send(encoder.hello(seqno, (interval + slack) * self.slowdown, stamp))
        if now + 1e-6 < self._update_at:
            return False
        self._update_at = next_tick(self._origin, self.timers.update, now)
        return True

    def update_writer(self) -> UpdateWriter:
        return UpdateWriter(self._dump_interval, self.config.ipv4_address, self.room - _HELLO_ROOM)

    def send(self, tlv: bytes) -> None:
        self._multicast.append(tlv)
        self.has_output = True

    def send_updates(self, run: bytes) -> None:
        self._updates.append(run)
        self.has_output = True

    def send_to(self, address: bytes, tlv: bytes) -> None:
        self._unicast.setdefault(address, []).append(tlv)
        self.has_output = True

    def count_received(self, datagram: bytes) -> None:
        self.octets += (FRAME_HEADERS + len(datagram)) / (2 * self.neighbour_count)

    def flush(self, now: float) -> list[Datagram]:
        datagrams: list[Datagram] = []
        # Unicast goes first, since a neighbour accepts our packets only after our reply to its
        # challenge.
        if self._unicast:
            for address, pieces in self._unicast.items():
                self._pack(pieces, address, now, datagrams)
            self._unicast.clear()
        if self._updates:
            self._multicast += self._updates
            self._updates.clear()
        if self._multicast:
            for address in self.config.neighbours or _EVERYONE:
                self._pack(self._multicast, address, now, datagrams)
            self._multicast.clear()
        self.has_output = False
        self.packets.sent += len(datagrams)
        return datagrams

    def _room_in(self, size: int) -> int:
        """Count the octets of TLVs that fit into a packet of at most this size."""
        body = max(min(self.config.mtu, size) - 48, 512) - 4
        return body - self.auth.overhead if self.auth else body

    def _pack(self, pieces: list[bytes], to: bytes, now: float, datagrams: list[Datagram]) -> None:
        for body in encoder.fill(pieces, self.room):
            if now != self.hellos.sent_at and not self._packets.take(now):
                break
            payload = self.auth.sign(body, to) if self.auth else encoder.packet(body)
            self.octets += (FRAME_HEADERS + len(payload)) / 2
            datagrams.append(Datagram(self.config.index, to, payload))

"""Carries frames over bad links on the virtual clock, by the simulator's model of a link."""

import contextlib
import heapq
import itertools
import math
import random
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from analysis.network import addressing
from analysis.network.families import is_on_a_link
from analysis.network.frames import BGP_PORT, tcp_segment
from analysis.network.hops import Direction, Hop, reverse
from analysis.network.ports import Ports
from analysis.network.state import NetworkState
from patches.namespaces import entered
from testbed.emulation.clocks.virtual import VirtualClock
from testbed.emulation.host.devices import Devices
from testbed.emulation.host.packet_socket import SOL_PACKET, open_packet_socket, require_no_drops
from testbed.emulation.links.medium import Plug, socket_name
from testbed.emulation.links.retransmitter import Retransmitter
from testbed.experiment.channel import Channel
from testbed.experiment.errors import OffClockError

# With this option a header comes before each frame, and says that its checksum is still to be
# filled in. Without it, the receiver would find the checksum wrong.
_OFFLOAD_HEADER = 15
_HEADER_OCTETS = 10


class _Recipient(NamedTuple):
    """One of the neighbours that hear a port, with the channel that leads there."""

    channel: Channel
    mac: bytes  # the neighbour's
    outlet: str


class Relay:
    def __init__(
        self,
        namespace: Path,
        ports: Ports,
        plugs: list[Plug],
        state: NetworkState,
        clock: VirtualClock,
        tcp: Retransmitter | None = None,
    ) -> None:
        self._tcp = tcp
        self._ports = ports
        self._state = state
        self._clock = clock
        self._draw = random.Random(f"links {clock.seed}").random
        self._channels: dict[Direction, Channel] = {}
        self._recipients: dict[
            str, list[_Recipient]
        ] = {}  # by the device on which a frame comes in
        self._in_flight: list[tuple[float, int, str, bytes]] = []
        self._order = itertools.count()
        with entered(namespace), Devices() as devices:
            self._socket = open_packet_socket()
            devices.bring_up(*(socket_name(*plug) for plug in plugs))
        self._socket.setsockopt(SOL_PACKET, _OFFLOAD_HEADER, 1)
        for router, port in plugs:
            self._recipients[socket_name(router, port)] = [
                self._lay(router, hop) for hop in port.links
            ]
        clock.on_input(self._socket, self._take_frames)

    def update(self, routers: Sequence[int]) -> None:
        for router in routers:
            for hop in self._ports.towards[router]:
                if channel := self._channels.get((router, hop)):
                    channel.follow(self._state, (router, hop))

    def carry(self) -> float:
        now = self._clock.now()
        for inlet, frame in self._tcp.due(now) if self._tcp else ():
            self._send_off(frame, inlet, now)
        while self._in_flight and self._in_flight[0][0] <= now:
            _, _, outlet, frame = heapq.heappop(self._in_flight)
            with contextlib.suppress(OSError):  # The port may have lost its carrier.
                self._socket.sendto(frame, (outlet, 0))
                if self._tcp and (segment := tcp_segment(frame[_HEADER_OCTETS:])):
                    self._tcp.note_arrival(segment, outlet, now)
        arrival = self._in_flight[0][0] if self._in_flight else math.inf
        return min(arrival, self._tcp.next_at) if self._tcp else arrival

    def check(self) -> None:
        require_no_drops(self._socket)

    def _lay(self, router: int, hop: Hop) -> _Recipient:
        # A link with no delay of its own has none, like the perfect wires beside it.
        channel = Channel(self._state.conditions((router, hop)), 0.0, 0.0)
        self._channels[router, hop] = channel
        neighbour, back = reverse((router, hop))
        outlet = socket_name(neighbour, self._ports.towards[neighbour][back])
        return _Recipient(channel, addressing.mac(neighbour), outlet)

    def _take_frames(self) -> None:
        now = self._clock.now()
        while True:
            try:
                frame, (inlet, *_) = self._socket.recvfrom(1 << 16)
            except BlockingIOError:
                return
            if self._is_new(frame, inlet, now):
                self._send_off(frame, inlet, now)

    def _is_new(self, frame: bytes, inlet: str, now: float) -> bool:
        if not (self._tcp and (segment := tcp_segment(frame[_HEADER_OCTETS:]))):
            return True
        address, port = segment.destination
        if port == BGP_PORT and not is_on_a_link(address):
            raise OffClockError(
                "the virtual clock takes BGP only between the addresses of a link, and not to "
                f"{addressing.text(address)}. Use --clock real"
            )
        return self._tcp.admits(segment, frame, inlet, now)

    def _send_off(self, frame: bytes, inlet: str, now: float) -> None:
        to = frame[_HEADER_OCTETS : _HEADER_OCTETS + 6]
        to_all = bool(to[0] & 1)
        for channel, mac, outlet in self._recipients[inlet]:
            if to_all or to == mac:
                departure = channel.admit(now, len(frame) - _HEADER_OCTETS, to_all, self._draw)
                if departure == math.inf:
                    continue
                for arrival in channel.arrivals(departure, self._draw):
                    heapq.heappush(self._in_flight, (arrival, next(self._order), outlet, frame))

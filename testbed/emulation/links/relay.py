"""Carries frames over bad links on the virtual clock, by the simulator's model of a link."""

import contextlib
import heapq
import itertools
import math
import random
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from analysis.record.conditions import LinkPlan
from analysis.record.events import Damage, Direction
from analysis.record.ports import Ports
from patches.namespaces import entered
from testbed.emulation.clocks.virtual import VirtualClock
from testbed.emulation.host.devices import Devices
from testbed.emulation.host.packet_socket import SOL_PACKET, open_packet_socket, require_no_drops
from testbed.emulation.links.medium import Plug, socket_name
from testbed.experiment import addressing
from testbed.experiment.channel import Channel

# With this option a header comes before each frame, and says that its checksum is still to be
# filled in. Without it, the receiver would find the checksum wrong.
_OFFLOAD_HEADER = 15
_HEADER_OCTETS = 10


class _Way(NamedTuple):
    """The way from a port to one of the neighbours that hear it."""

    channel: Channel
    mac: bytes  # the neighbour's
    outlet: str


class Relay:
    def __init__(
        self,
        namespace: Path,
        links: LinkPlan,
        ports: Ports,
        plugs: list[Plug],
        damage: Damage,
        clock: VirtualClock,
    ) -> None:
        self._links = links
        self._ports = ports
        self._damage = damage
        self._clock = clock
        self._draw = random.Random(f"links {clock.seed}").random
        self._channels: dict[Direction, Channel] = {}
        self._ways: dict[str, list[_Way]] = {}  # by the device on which a frame comes in
        self._in_flight: list[tuple[float, int, str, bytes]] = []
        self._order = itertools.count()
        with entered(namespace), Devices() as devices:
            self._socket = open_packet_socket()
            devices.bring_up(*(socket_name(*plug) for plug in plugs))
        self._socket.setsockopt(SOL_PACKET, _OFFLOAD_HEADER, 1)
        for router, port in plugs:
            self._ways[socket_name(router, port)] = [self._lay(router, n) for n in port.links]
        clock.on_input(self._socket, self._take_frames)

    def update(self, routers: Sequence[int]) -> None:
        for router in routers:
            for neighbour in self._ports.towards[router]:
                if channel := self._channels.get((router, neighbour)):
                    channel.blocked = self._damage.blocks(router, neighbour)
                    channel.set(self._links.now((router, neighbour), self._damage))

    def set_outage(self, direction: Direction, until: float) -> None:
        self._channels[direction].set_outage(until)

    def carry(self) -> float:
        now = self._clock.now()
        while self._in_flight and self._in_flight[0][0] <= now:
            _, _, outlet, frame = heapq.heappop(self._in_flight)
            with contextlib.suppress(OSError):  # The port may have lost its carrier.
                self._socket.sendto(frame, (outlet, 0))
        return self._in_flight[0][0] if self._in_flight else math.inf

    def check(self) -> None:
        require_no_drops(self._socket)

    def _lay(self, router: int, neighbour: int) -> _Way:
        # A link with no delay of its own has none, like the perfect wires beside it.
        channel = Channel(self._links.conditions[router, neighbour], 0.0, 0.0)
        self._channels[router, neighbour] = channel
        outlet = socket_name(neighbour, self._ports.towards[neighbour][router])
        return _Way(channel, addressing.mac(neighbour), outlet)

    def _take_frames(self) -> None:
        now = self._clock.now()
        while True:
            try:
                frame, (inlet, *_) = self._socket.recvfrom(1 << 16)
            except BlockingIOError:
                return
            to = frame[_HEADER_OCTETS : _HEADER_OCTETS + 6]
            to_all = bool(to[0] & 1)
            for channel, mac, outlet in self._ways[inlet]:
                if to_all or to == mac:
                    octets = len(frame) - _HEADER_OCTETS
                    departure = channel.admit(now, octets, to_all, self._draw)
                    if departure < math.inf:
                        arrival = channel.arrival(departure, self._draw())
                        heapq.heappush(self._in_flight, (arrival, next(self._order), outlet, frame))

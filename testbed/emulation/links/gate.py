"""The queue of one direction of a link, which can limit its rate, drop frames or hold them."""

import contextlib
import socket
import struct

from agents.daemon.kernel import netlink
from analysis.network.conditions import FULL_FRAME, Conditions
from testbed.emulation.host.devices import CREATE, Devices

FILLER_TYPE = 0x88B5  # an EtherType for experiments
# Rates, in bits a second.
_UNLIMITED = 1e10
_TRICKLE = 64

_NEW_QDISC = 36
_ROOT = 0xFFFFFFFF
_BUCKET = 0x10000
_BUCKETS_CLASS = 0x10001
_QUEUE = 0x20000
_KIND = 1
_OPTIONS = 2
_BUCKET_SETTINGS = 1
_BUCKET_BURST = 6
_ETHERNET = 1


class LinkGate:
    """A queue that is open, or closed. One with no room drops what comes, and lets out the rest."""

    def __init__(self, devices: Devices, name: str, parent: int = _ROOT) -> None:
        self._devices = devices
        self._index = devices.index(name)
        self._parent = parent
        self._room = -1
        if parent == _ROOT:
            self._set_room(Conditions().queue)

    def set_closed(self, closed: bool) -> None:
        self._set_room(0 if closed else Conditions().queue)

    def _set_room(self, packets: int) -> None:
        if packets != self._room:
            self._room = packets
            self._ask(b"pfifo", _QUEUE, self._parent, struct.pack("=I", packets))

    def _ask(self, kind: bytes, handle: int, parent: int, options: bytes) -> None:
        body = struct.pack("=4xiIII", self._index, handle, parent, 0)
        body += netlink.attribute(_KIND, kind + b"\0") + netlink.attribute(_OPTIONS, options)
        self._devices.ask(kind.decode(), _NEW_QDISC, CREATE, body)


class ShapedGate(LinkGate):
    """A gate behind a token bucket, which can also limit the rate or hold frames."""

    def __init__(self, devices: Devices, raw: socket.socket, name: str) -> None:
        super().__init__(devices, name, _BUCKETS_CLASS)
        self._raw = raw
        self._name = name
        self._rate = _UNLIMITED
        self._set_bucket(Conditions(rate=_UNLIMITED), 1)
        self._set_room(1)

    def shape(self, conditions: Conditions, *, closed: bool, holding: bool) -> None:
        rate = _TRICKLE if holding else conditions.rate or _UNLIMITED
        room = conditions.queue + holding  # a filler has one place
        if rate != self._rate:
            was_holding = self._rate == _TRICKLE
            self._rate = rate
            self._room = room
            self._set_bucket(conditions._replace(rate=rate), room)
            # A changed bucket is full. To hold, one filler empties it and the next blocks the
            # queue for three minutes. To release, any new frame makes the kernel look again.
            for octets in [FULL_FRAME] * 2 if holding else [60] * was_holding:
                self._send_filler(octets)
        self._set_room(0 if closed else room)

    def _set_bucket(self, conditions: Conditions, room: int) -> None:
        """Set the rate. The kernel hands the room on to the queue below."""
        settings = struct.pack("=xB6xI12xI8x", _ETHERNET, round(self._rate / 8), room)
        options = netlink.attribute(_BUCKET_SETTINGS, settings)
        options += netlink.attribute(_BUCKET_BURST, struct.pack("=I", round(conditions.burst)))
        self._ask(b"tbf", _BUCKET, _ROOT, options)

    def _send_filler(self, octets: int) -> None:
        frame = (bytes(12) + FILLER_TYPE.to_bytes(2)).ljust(octets, b"\0")
        with contextlib.suppress(OSError):  # a full queue refuses it, and is looked at anyway
            self._raw.sendto(frame, socket.MSG_DONTWAIT, (self._name, FILLER_TYPE))

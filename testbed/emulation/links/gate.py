"""The queue of one direction of a link, which can limit its rate, drop frames or hold them."""

import contextlib
import socket
import struct

from agents.daemon.kernel import netlink
from analysis.record.conditions import FULL_FRAME, Conditions
from testbed.experiment.errors import NetworkError

FILLER_TYPE = 0x88B5  # an EtherType for experiments
_UNLIMITED, _TRICKLE = 1e10, 64  # bits a second

_NEW_QDISC, _CREATE_OR_CHANGE_AND_ANSWER = 36, 0x405
_ROOT, _BUCKET, _BUCKETS_CLASS, _QUEUE = 0xFFFFFFFF, 0x10000, 0x10001, 0x20000
_KIND, _OPTIONS, _BUCKET_SETTINGS, _BUCKET_BURST = 1, 2, 1, 6
_ETHERNET = 1


class Gate:
    """Only a gate that is `shaped` has a token bucket, and so can limit the rate or hold.

    It writes its own netlink messages, as pyroute2 cannot state the burst of so slow a bucket.
    """

    def __init__(self, requests: socket.socket, raw: socket.socket, name: str, *, shaped: bool):
        self._requests, self._raw, self._name = requests, raw, name
        self._index, self._shaped = socket.if_nametoindex(name), shaped
        self._rate, self._room = _UNLIMITED, 1
        if shaped:
            self._set_bucket(Conditions(rate=_UNLIMITED))
        self._set_room(1)

    def set(self, conditions: Conditions, *, closed: bool, holding: bool) -> None:
        rate = _TRICKLE if holding else conditions.rate or _UNLIMITED
        room = conditions.queue + holding  # a filler has one place
        if rate != self._rate:
            was_holding, self._rate, self._room = self._rate == _TRICKLE, rate, room
            self._set_bucket(conditions._replace(rate=rate))
            # A changed bucket is full. To hold, one filler empties it and the next blocks the
            # queue for three minutes. To release, any new frame makes the kernel look again.
            for octets in [FULL_FRAME] * 2 if holding else [60] * was_holding:
                self._send_filler(octets)
        # A queue with no room drops what comes, and lets out what it has.
        if (room := 0 if closed else room) != self._room:
            self._set_room(room)

    def _set_room(self, packets: int) -> None:
        parent, self._room = _BUCKETS_CLASS if self._shaped else _ROOT, packets
        self._ask(b"pfifo", _QUEUE, parent, struct.pack("=I", packets))

    def _set_bucket(self, conditions: Conditions) -> None:
        """Set the rate. The kernel hands the limit on to the queue below."""
        settings = struct.pack("=xB6xI12xI8x", _ETHERNET, round(self._rate / 8), self._room)
        options = netlink.attribute(_BUCKET_SETTINGS, settings)
        options += netlink.attribute(_BUCKET_BURST, struct.pack("=I", round(conditions.burst)))
        self._ask(b"tbf", _BUCKET, _ROOT, options)

    def _ask(self, kind: bytes, handle: int, parent: int, options: bytes) -> None:
        body = struct.pack("=4xiIII", self._index, handle, parent, 0)
        body += netlink.attribute(_KIND, kind + b"\0") + netlink.attribute(_OPTIONS, options)
        self._requests.send(netlink.message(_NEW_QDISC, _CREATE_OR_CHANGE_AND_ANSWER, body))
        _, answer = next(netlink.messages(self._requests.recv(4096)))
        if any(answer[:4]):
            raise NetworkError(f"the kernel refuses {kind.decode()}: {netlink.error_text(answer)}")

    def _send_filler(self, octets: int) -> None:
        frame = (bytes(12) + FILLER_TYPE.to_bytes(2)).ljust(octets, b"\0")
        with contextlib.suppress(OSError):  # a full queue refuses it, and is looked at anyway
            self._raw.sendto(frame, socket.MSG_DONTWAIT, (self._name, FILLER_TYPE))

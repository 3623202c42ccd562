"""The queue of one direction of a link, which can limit its rate, drop frames or hold them."""

import contextlib
import socket

from pyroute2 import IPRoute

from testbed.scenario.links.conditions import FULL_FRAME, Conditions

FILLER_TYPE = 0x88B5  # an EtherType for experiments
_BUCKET, _BUCKETS_CLASS, _QUEUE = 0x10000, 0x10001, 0x20000
_UNLIMITED, _TRICKLE = 1e10, 64  # bits a second
_FILLERS = 2


class Gate:
    """Only a gate that is `shaped` has a token bucket, and so can limit the rate or hold."""

    def __init__(self, kernel: IPRoute, raw: socket.socket, name: str, *, shaped: bool) -> None:
        self._kernel, self._raw, self._name = kernel, raw, name
        self._index = socket.if_nametoindex(name)
        self._parent = {"parent": _BUCKETS_CLASS} if shaped else {}
        self._rate: float | None = None
        self._room = 1
        if shaped:
            self._set_bucket("add", Conditions(rate=_UNLIMITED))
        kernel.tc("add", "pfifo", self._index, _QUEUE, limit=self._room, **self._parent)

    def set(self, conditions: Conditions, *, closed: bool, holding: bool) -> None:
        rate = _TRICKLE if holding else conditions.rate or _UNLIMITED
        room = conditions.queue + holding  # a filler has one place
        if self._rate and rate != self._rate:
            was_holding, self._room = self._rate == _TRICKLE, room
            self._set_bucket("change", conditions._replace(rate=rate))
            # A changed bucket is full. To hold, one filler empties it and the next blocks the
            # queue for three minutes. To release, any new frame makes the kernel look again.
            for _ in range(_FILLERS if holding else was_holding):
                self._send_filler(FULL_FRAME if holding else 60)
        # A queue with no room drops what comes, and lets out what it has.
        if (room := 0 if closed else room) != self._room:
            self._kernel.tc("change", "pfifo", self._index, _QUEUE, limit=room, **self._parent)
            self._room = room

    def _set_bucket(self, command: str, conditions: Conditions) -> None:
        """Set the rate. The kernel hands the limit on to the queue below."""
        self._rate, burst = conditions.rate, round(conditions.burst)
        rate = round((conditions.rate or 0) / 8)
        self._kernel.tc(
            command, "tbf", self._index, _BUCKET, rate=rate, burst=burst, limit=self._room
        )

    def _send_filler(self, octets: int) -> None:
        frame = (bytes(12) + FILLER_TYPE.to_bytes(2)).ljust(octets, b"\0")
        with contextlib.suppress(OSError):  # a full queue refuses it, and is looked at anyway
            self._raw.sendto(frame, socket.MSG_DONTWAIT, (self._name, FILLER_TYPE))

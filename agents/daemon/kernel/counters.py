"""The kernel's count of the packets on each interface."""

import os
from collections.abc import Iterable
from typing import Final

from agents.babel.link.interface import Interface, PacketCounts

_NEARLY_A_PAGE: Final = 3600  # One read returns as many whole lines as fit into a page.
# The columns after an interface's name, counted from 0.
_RECEIVED: Final = 1
_SENT: Final = 9
_MOST_LABELS: Final = 1024  # Tunnels may come and go under ever new names.


class PacketCounters:
    """Reads /proc, which costs a third of what rtnetlink does, and this is done very often."""

    def __init__(self) -> None:
        self._file = os.open("/proc/thread-self/net/dev", os.O_RDONLY)
        self._labels: dict[str, bytes] = {}

    def read(self, interfaces: Iterable[Interface]) -> dict[int, PacketCounts]:
        text = part = os.pread(self._file, 1 << 16, 0)
        while len(part) > _NEARLY_A_PAGE:
            text += (part := os.pread(self._file, 1 << 16, len(text)))
        counts = {}
        for interface in interfaces:
            label = self._label(interface.config.name)
            if (start := text.find(label)) >= 0:  # Otherwise it has just been removed.
                row = text[start + len(label) : start + 256].split(None, _SENT + 1)
                counts[interface.config.index] = PacketCounts(int(row[_RECEIVED]), int(row[_SENT]))
        return counts

    def _label(self, name: str) -> bytes:
        if name not in self._labels:
            if len(self._labels) >= _MOST_LABELS:
                self._labels.clear()
            self._labels[name] = b"\n%6s:" % os.fsencode(name)
        return self._labels[name]

"""The status socket: whoever may connect reads one JSON object, and the daemon reads nothing."""

import errno
import json
import os
import socket
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_MAX_READERS = 8


def read_status(path: Path, timeout: float = 5.0) -> dict[str, Any]:
    with socket.socket(socket.AF_UNIX) as sock:
        sock.settimeout(timeout)
        sock.connect(str(path))
        status: dict[str, Any] = json.loads(b"".join(iter(lambda: sock.recv(1 << 16), b"")))
        return status


def encode_status(facts: dict[str, Any], routes: Iterable[tuple[str, object]]) -> bytearray:
    """Return the facts and the routes as one line of JSON.

    It is encoded piece by piece, as Python keeps the memory that encoding all at once would take.
    """
    text = bytearray(b"{")
    for key, value in facts.items():
        text += f"{json.dumps(key)}: {json.dumps(value)}, ".encode()
    text += b'"routes": {'
    separator = ""
    for prefix, route in routes:
        text += f"{separator}{json.dumps(prefix)}: {json.dumps(route)}".encode()
        separator = ", "
    text += b"}}\n"
    return text


class StatusServer:
    def __init__(self, path: Path) -> None:
        _remove_stale_socket(path)
        self._path = path
        self.socket = socket.socket(socket.AF_UNIX)
        mask = os.umask(0o177)
        try:
            self.socket.bind(str(path))
        finally:
            os.umask(mask)
        self.socket.listen()
        self.socket.setblocking(False)
        self.readers: dict[socket.socket, memoryview] = {}

    def accept(self, status: bytearray) -> None:
        try:
            reader, _ = self.socket.accept()
        except OSError:
            return
        if len(self.readers) >= _MAX_READERS:
            self._drop(next(iter(self.readers)))
        reader.setblocking(False)
        self.readers[reader] = memoryview(status)

    def write(self) -> None:
        """Send what a reader can take now. This never blocks, as that would delay a hello."""
        for reader, rest in list(self.readers.items()):
            try:
                self.readers[reader] = rest[reader.send(rest) :]
            except BlockingIOError:
                continue
            except OSError:
                self.readers[reader] = rest[:0]
            if not self.readers[reader]:
                self._drop(reader)

    def close(self) -> None:
        self.socket.close()
        self._path.unlink(missing_ok=True)

    def _drop(self, reader: socket.socket) -> None:
        del self.readers[reader]
        reader.close()


def _remove_stale_socket(path: Path) -> None:
    if not path.exists():
        return
    if not stat.S_ISSOCK(path.lstat().st_mode):
        raise OSError(errno.EEXIST, "exists and is no socket", str(path))
    with socket.socket(socket.AF_UNIX) as sock:
        if sock.connect_ex(str(path)) == 0:
            raise OSError(errno.EADDRINUSE, "another daemon answers there", str(path))
    path.unlink()

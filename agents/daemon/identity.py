"""Router-id and seqno, kept across restarts.

Neighbours refuse a known router-id with an old seqno. So the state file always holds a seqno
ahead of the one in use, and a restart, even after a crash, begins from there.
"""

import contextlib
import json
import logging
import os
import secrets
from pathlib import Path

from agents.babel.wire.message import is_newer, is_router_id

_LEASE = 64  # So many seqnos may be used between two writes, to spare a router's flash.
log = logging.getLogger("loadmeshd")


class Identity:
    def __init__(self, path: Path | None, router_id: bytes | None) -> None:
        self._path = path
        stored_id, self.first_seqno = _read(path) if path else (None, 0)
        # A new router-id is always accepted, so it is the safe choice when nothing is remembered.
        self.router_id = router_id or stored_id or b"\x02" + secrets.token_bytes(7)
        self._leased = self.first_seqno
        self._renew(self.first_seqno)

    def cover(self, seqno: int) -> None:
        """Make sure that the state file is ahead of `seqno`. Call this before it is sent."""
        if not is_newer(self._leased, seqno):
            try:
                self._renew(seqno)
            except OSError as error:
                log.warning("cannot write the state file: %s", error)

    def close(self, seqno: int) -> None:
        """Give back the rest of the lease, so that a backup of the file stays good for longer."""
        with contextlib.suppress(OSError):  # The file is then still ahead.
            self._renew(seqno, lease=1)

    def _renew(self, seqno: int, lease: int = _LEASE) -> None:
        self._leased = (seqno + lease) & 0xFFFF
        if self._path:
            draft = self._path.with_name(self._path.name + ".new")
            with draft.open("w") as file:
                json.dump({"router_id": self.router_id.hex(), "seqno": self._leased}, file)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)


def _read(path: Path) -> tuple[bytes | None, int]:
    try:
        state = json.loads(path.read_bytes())
        router_id = bytes.fromhex(state["router_id"])
        seqno = int(state["seqno"]) & 0xFFFF
    except FileNotFoundError:
        return None, 0
    except (ValueError, KeyError, TypeError):
        router_id = b""
    if not is_router_id(router_id):
        raise OSError(f"{path} is no state file of loadmeshd; remove it or name another")
    return router_id, seqno

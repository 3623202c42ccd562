"""Keeps a flapping link from filling a router's small log."""

import logging
import time

from agents.babel.pacing import TokenBucket

_LINES_A_SECOND = 2
_LINES_AT_ONCE = 200


class FloodGuard(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self._lines = TokenBucket(_LINES_A_SECOND, _LINES_AT_ONCE)
        self._left_out = 0

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.ERROR and not self._lines.take(time.monotonic()):
            self._left_out += 1
            return False
        if self._left_out:
            record.msg = f"{record.msg} ({self._left_out} lines left out)"
            self._left_out = 0
        return True

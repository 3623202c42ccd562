"""Spreads the emulations on the virtual clock over the cores, also those of different commands."""

import errno
import itertools
import os
import socket


def claim_core() -> socket.socket:
    """Move this process to the core that the fewest have claimed, and return the claim.

    A claim is a name that a socket holds and nobody connects to, so it ends with its process.
    """
    claim = socket.socket(socket.AF_UNIX)
    cores = sorted(os.sched_getaffinity(0))
    for attempt in itertools.count():
        rank, place = divmod(attempt, len(cores))
        try:
            claim.bind(f"\0loadmesh core {cores[place]} claim {rank}")
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
        else:
            os.sched_setaffinity(0, {cores[place]})
            break
    return claim

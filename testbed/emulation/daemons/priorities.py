"""How the cores are shared among the controller and the daemons, in real time."""

import math
import os

_SHARE_A_STEP = 1.25
_MOST_FAVOUR = 14


def outrank_daemons() -> int:
    """Give the controller priority over the daemons, and return the highest niceness for them."""
    usual = os.getpriority(os.PRIO_PROCESS, 0)
    try:
        os.setpriority(os.PRIO_PROCESS, 0, -20)
    except PermissionError:
        return 19
    os.sched_setscheduler(0, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))
    return usual


def favour(neighbours: int) -> int:
    """Return the steps of niceness that give a daemon a share of the cores to match its work."""
    return min(round(math.log(max(neighbours / 2, 1), _SHARE_A_STEP)), _MOST_FAVOUR)

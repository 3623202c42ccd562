"""How much memory a run may take."""

import contextlib
import os
import resource
from collections.abc import Iterator
from pathlib import Path

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
_LIMIT_FILES = {"": "memory.max", "memory": "memory.limit_in_bytes"}  # versions 2 and 1


def memory_limit() -> int:
    """Return the host's memory in octets, or less if a container or `ulimit -m` allows less."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_group_limits()]
    resident, _ = resource.getrlimit(resource.RLIMIT_RSS)
    return min([*limits, resident] if resident > 0 else limits)


def _group_limits() -> Iterator[int]:
    """Yield the limits of our control group and of those above it."""
    for line in _OWN_GROUPS.read_text().splitlines() if _OWN_GROUPS.exists() else ():
        _, controller, path = line.split(":", 2)
        group = Path(path.lstrip("/"))
        for each in (group, *group.parents) if controller in _LIMIT_FILES else ():
            with contextlib.suppress(OSError, ValueError):  # there is no such file, or no limit
                yield int((_GROUPS / controller / each / _LIMIT_FILES[controller]).read_text())

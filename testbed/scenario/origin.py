"""Which code ran a measurement, and on which machine."""

import functools
import hashlib
import platform
from importlib.metadata import version
from pathlib import Path

from agents.core import CORE
from analysis.parallel import cores
from analysis.record.parts import Installation

_MEASURING_PACKAGES = "agents", "patches", "testbed"
_KINDS = "*.py", "*.[ch]"


@functools.cache
def origin() -> Installation:
    """Describe this installation. The digest tells commits apart that share a version number."""
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for package in _MEASURING_PACKAGES:
        for path in sorted(each for kind in _KINDS for each in (root / package).rglob(kind)):
            digest.update(path.read_bytes())
    return Installation(
        loadmesh=version("loadmesh"),
        code=digest.hexdigest()[:8],
        core=CORE.name,
        host=platform.node(),
        kernel=platform.release(),
        cores=cores(),
    )

"""Chooses between the routing core's Python source and the same source compiled by mypyc.

Installing compiles it, if there is a C compiler; see `setup.py`. The result is used only while it
matches the source, so an edit takes effect at once. Both give identical results.
"""

import hashlib
import os
import sys
from collections.abc import Sequence
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
FOLDER = Path("agents", "_compiled")
# It holds the digest of the source that was compiled.
DIGEST = FOLDER / f"digest{EXTENSION_SUFFIXES[0]}.txt"
_SOURCES = (
    "agents/babel",
    "agents/centrality",
    "agents/daemon/journal.py",
    "agents/daemon/kernel/counters.py",
    "agents/daemon/loop.py",
    "agents/daemon/transport.py",
    "agents/node.py",
    "testbed/experiment/channel.py",
    "testbed/experiment/control_traffic.py",
    "testbed/simulation",
)
_KEPT_PLAIN = (
    "agents.babel.compiling",
    # Users' code calls these, and compiled code would refuse a NumPy integer or a list for a tuple.
    "agents.babel.timers",
    "agents.centrality.record",
    "agents.centrality.view",
)


class Core(NamedTuple):
    name: str  # It is "compiled" or "plain".
    reason: str = ""  # This says why it is plain.


def source_files() -> list[Path]:
    paths = [ROOT / name for name in _SOURCES]
    files = (file for path in paths for file in ([path] if path.is_file() else path.rglob("*.py")))
    return sorted(file for file in files if file.stem != "__init__")


def source_digest() -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in source_files())).hexdigest()


def modules_to_compile() -> dict[str, Path]:
    files = [file.relative_to(ROOT) for file in source_files()]
    named = {".".join(file.with_suffix("").parts): file for file in files}
    return {name: file for name, file in named.items() if name not in _KEPT_PLAIN}


def library_of(module: str) -> Path:
    """Name the file of a compiled module, from the root of the installation."""
    return FOLDER / (module + EXTENSION_SUFFIXES[0])


class _Finder:
    """Has `import` take the compiled modules instead of their source."""

    def __init__(self) -> None:
        self._modules = modules_to_compile()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        if name not in self._modules:
            return None
        file = str(ROOT / library_of(name))
        return spec_from_file_location(name, file, loader=ExtensionFileLoader(name, file))


def _choose() -> Core:
    if os.environ.get("LOADMESH_CORE", "").lower() == "plain":
        return Core("plain", "LOADMESH_CORE=plain is set")
    try:
        digest = (ROOT / DIGEST).read_text()
    except OSError:
        return Core("plain", "it was not compiled; install gcc and python3-dev, and then loadmesh")
    if digest != source_digest():
        return Core("plain", "its source has changed since it was compiled; install loadmesh again")
    sys.meta_path.insert(0, _Finder())
    return Core("compiled")


CORE = _choose()

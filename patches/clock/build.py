"""Compiles the clock's library. `setup.py` runs this too, so it needs no other part of loadmesh."""

import hashlib
import os
import platform
import shlex
import shutil
import subprocess
from pathlib import Path

_SOURCE = Path(__file__).parent
_FLAGS = ["-std=gnu11", "-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
# The library's calls to itself stay inside it, also where Python loads it beside the C library.
_FLAGS += ["-fvisibility=hidden", "-Wl,-Bsymbolic", "-ftls-model=initial-exec"]


def library_in(folder: Path = _SOURCE) -> Path:
    """Name the library after its source and its processor, so that a stale one is never used."""
    source = b"".join(path.read_bytes() for path in sorted(_SOURCE.glob("*.[ch]")))
    digest = hashlib.sha256(source).hexdigest()[:12]
    return folder / "_compiled" / f"clock-{platform.machine()}-{digest}.so"


def built_library(folder: Path = _SOURCE) -> Path:
    """Return the library, and compile it first if it is missing. An OSError says what is wrong."""
    library = library_in(folder)
    if library.exists():
        return library
    compiler = shlex.split(os.environ.get("CC") or "cc")
    if not shutil.which(compiler[0]):
        raise OSError("there is no C compiler")
    library.parent.mkdir(parents=True, exist_ok=True)
    draft = library.with_suffix(f".{os.getpid()}")
    sources = map(str, sorted(_SOURCE.glob("*.c")))
    command = [*compiler, *_FLAGS, *sources, "-o", str(draft), "-ldl", "-lpthread"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise OSError(f"its library does not compile: {done.stderr.strip()[:500]}")
    draft.replace(library)
    for stale in set(library.parent.glob(f"clock-{platform.machine()}-*.so")) - {library}:
        stale.unlink(missing_ok=True)
    return library

"""Finds other code that has taken the name of one of our packages.

Names such as `agents` and `analysis` are common. This module imports none of them, so it still
works when they are not ours.
"""

import contextlib
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("agents", "analysis", "patches", "testbed", "topologies")


class ConflictError(ImportError):
    """One of our packages cannot be imported, because other code has its name."""


def find_conflicts() -> list[str]:
    """Return a sentence for each package of ours that is hidden or overwritten, with the cure."""
    from importlib.metadata import packages_distributions

    owners = packages_distributions()
    home = Path(__file__).resolve().parents[1]
    conflicts = []
    for package in _PACKAGES:
        spec = find_spec(package)
        origin = Path(spec.origin).resolve() if spec and spec.origin else None
        if others := sorted(set(owners.get(package, ())) - {"loadmesh"}):
            conflicts.append(
                f"{' and '.join(others)} installed a package called `{package}` over loadmesh's "
                "own. Install loadmesh in a virtual environment of its own."
            )
        elif origin is None:
            conflicts.append(f"loadmesh's package `{package}` is gone. Install loadmesh again.")
        elif origin != home / package / "__init__.py":
            conflicts.append(
                f"{origin} hides loadmesh's package `{package}`. Rename it, or take its folder "
                "off Python's path."
            )
    return conflicts


@contextlib.contextmanager
def explaining_conflicts() -> Iterator[None]:
    """Replace the puzzling error that a conflict causes by one that names it."""
    try:
        yield
    except (ImportError, AttributeError) as error:
        if conflicts := find_conflicts():
            raise ConflictError(" ".join(conflicts)) from error
        raise

"""What runs inside a router: the Babel core, its LC extension, timer policies, the daemon."""

from agents import core  # noqa: F401  (it must choose before any of the core is imported)

__all__: list[str] = []

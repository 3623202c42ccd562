"""What runs inside a router: the Babel core, load centrality, timer policies and the daemon."""

from agents import core  # noqa: F401  (it must choose before any of the core is imported)

__all__: list[str] = []

# The daemon's single file has no package metadata, so the version is repeated here.
VERSION = "0.1.0"

"""Now `analysis.parallel`."""

from analysis.parallel import over_roots

__all__ = ["over_roots"]

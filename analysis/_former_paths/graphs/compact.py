"""Now `analysis.centrality.graphs.compact`."""

from analysis.centrality.graphs.compact import Compact

__all__ = ["Compact"]

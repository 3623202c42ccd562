"""Now `analysis.centrality.graphs.search`."""

from analysis.centrality.graphs.search import explore, room_for

__all__ = ["explore", "room_for"]

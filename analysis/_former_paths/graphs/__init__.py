"""Now `analysis.centrality.graphs`."""

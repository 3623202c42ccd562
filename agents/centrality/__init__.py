"""The LC extension: load centrality computed by the routers themselves (the paper's Alg. 2)."""

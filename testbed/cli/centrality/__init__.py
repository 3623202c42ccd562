"""`loadmesh centrality`: its options, what they read, and the answer. And `rho-study`."""

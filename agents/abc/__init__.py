"""Active betweenness cardinality (ABC): counting the distinct flows that pass a router."""

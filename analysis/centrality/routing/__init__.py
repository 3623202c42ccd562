"""Routing betweenness, after Dolev, Elovici and Puzis (2010)."""

"""Graphs as compact arrays, and the shortest-path search that the measures share."""

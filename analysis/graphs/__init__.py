"""Graphs as compact arrays, and the shortest-path search that all large-scale measures share."""

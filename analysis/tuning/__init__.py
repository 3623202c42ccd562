"""Applies timer policies to a map, without running it, and predicts their gain."""

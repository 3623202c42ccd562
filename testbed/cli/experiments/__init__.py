"""The commands that run experiments and show their results."""

"""Measures every figure of docs/results.md and the README: `python -m scripts.results`."""

"""Each module measures some of the figures in docs/results.md: `python -m scripts.benchmarks.NAME`."""

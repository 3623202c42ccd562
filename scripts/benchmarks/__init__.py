"""Each module measures figures of docs/results.md: `python -m scripts.benchmarks.NAME`."""

"""Benchmarks for any map: `python -m scripts.benchmarks.NAME`. `scripts.results` uses some."""

from pathlib import Path

# A benchmark is run by its name alone, whichever folder it is in.
__path__ += [str(Path(__file__).parent / folder) for folder in ("daemon", "policies", "speed")]

"""Set-up and entry scripts, and benchmarks. Not installed with the package."""

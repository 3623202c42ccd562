"""Shell scripts that stand in for other builds of a daemon, unknown to the testbed."""

from pathlib import Path


def write_build(path: Path, script: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/bash\n{script}\n")
    path.chmod(0o755)
    return path

"""Runs a benchmark's measurement again, in the namespaces that an emulation needs."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from testbed.emulation.host.sandbox import python_module, sandboxed


def measure_inside(benchmark: str, *inside: str, arguments: list[str] | None = None) -> Any:
    """Start it with `--inside`, by default after our own arguments. Return the JSON it prints."""
    module = python_module(f"scripts.benchmarks.daemon.{benchmark}")
    command = sandboxed([*module, *(arguments or sys.argv[1:]), "--inside", *inside])
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    return json.loads(subprocess.check_output(command, env=environment))

"""Now `testbed.execution.runner`."""

from testbed.execution.runner import run

__all__ = ["run"]

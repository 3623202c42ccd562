"""Now `testbed.experiment.controller`."""

from testbed.experiment.controller import Controller

__all__ = ["Controller"]

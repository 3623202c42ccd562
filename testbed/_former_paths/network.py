"""Now `testbed.experiment.network`."""

from testbed.experiment.network import Network

__all__ = ["Network"]

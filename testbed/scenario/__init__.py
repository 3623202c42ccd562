"""What to run: the settings and their file, the maps, the failures, and the plan made of them."""

from testbed.scenario.reader import read_scenario
from testbed.scenario.settings import Scenario

__all__ = ["Scenario", "load_scenario", "read_scenario"]

load_scenario = read_scenario  # The name that release 1d90828 gave it.

"""Now `testbed.scenario.plan`."""

from testbed.scenario.plan import Plan, make_plan

__all__ = ["Plan", "make_plan"]

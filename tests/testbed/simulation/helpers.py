"""A short simulated run."""

from testbed import Scenario, run


def simulate(folder, source="Abilene", report=False, **settings):
    defaults = {"maps": source, "backend": "sim", "failures": "top:2"}
    return run(Scenario(**defaults | settings), folder, report=report)

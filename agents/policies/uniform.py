"""Every link keeps the base interval."""

from agents.babel.config import Timers
from agents.policies.view import View


def allocate(view: View, timers: Timers) -> list[float]:
    return [timers.hello] * len(view.urgencies)

"""Says in plain words what each arm of a run is, for the top of a report."""

from typing import Any

from agents.policies import POLICIES
from analysis.tuning import OFFLINE

_DAEMONS = {
    "loadmesh": "",
    "plain": "our daemon without its centrality extension; ",
    "babeld": "the stock babeld program; ",
    "bird": "the stock BIRD program; ",
}


def describe_arm(arm: dict[str, Any]) -> str:
    """Describe an arm of a summary by its daemon, unless that is ours, and by its policy."""
    daemon = _DAEMONS.get(arm["daemon"], f"routers run {arm['daemon']}; ")
    if arm["policy"] in POLICIES:
        return daemon + POLICIES[arm["policy"]].summary
    measure = arm["policy"].removeprefix(OFFLINE)
    return f"{daemon}routers that the measure “{measure}” ranks higher send more hellos"

"""Says in plain words what each arm of a run is, for the top of a report."""

from typing import Any

from agents.policies import POLICIES
from analysis.record.run_record import OWN_DAEMONS
from analysis.tuning import OFFLINE

_DAEMONS = {
    "loadmesh": "",
    "plain": "our daemon without its centrality extension; ",
    "babeld": "the stock babeld program; ",
    "babeld-tuned": "the stock babeld program, set for quick repair; ",
    "bird": "the stock BIRD program; ",
    "bird-tuned": "the stock BIRD program, set for quick detection; ",
    "ospf": "FRR's OSPFv3, whose hello intervals are whole seconds and equal both ways; ",
    "ospf-bfd": "FRR's OSPFv3, with the packets of Bidirectional Forwarding Detection as hellos; ",
}


def describe_arm(arm: dict[str, Any]) -> str:
    """Describe an arm of a summary by its daemon, unless that is ours, and by its policy."""
    daemon = _DAEMONS.get(arm["daemon"], f"routers run {arm['daemon']}; ")
    if arm["policy"] in POLICIES:
        policy = POLICIES[arm["policy"]]
        if not set(arm["daemon"].split("+")) & set(OWN_DAEMONS):
            # Other people's daemons take only the intervals, so the plainer policy describes them.
            policy = next(each for each in POLICIES.values() if each.allocate is policy.allocate)
        return daemon + policy.summary
    measure = arm["policy"].removeprefix(OFFLINE)
    return f"{daemon}routers that the measure “{measure}” ranks higher send more hellos"

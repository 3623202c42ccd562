"""What a router that runs our daemon is told, on either back end."""

from agents.node import NodeConfig
from analysis.record.forwarding import DEFAULT
from analysis.tuning.intervals import daemon_policy
from testbed.experiment import addressing
from testbed.scenario.plan import Plan


def node_config(plan: Plan, arm: int, router: int) -> NodeConfig:
    daemon, policy, _ = plan.arms[arm]
    announced = [router, DEFAULT] if router in plan.gateways else [router]
    further = addressing.further_prefixes(router, plan.further_prefixes[router])
    weight, traffic = float(plan.weights[router]), None
    if plan.demand:
        *to_routers, to_gateways = plan.counted_demand.sent[:, router].tolist()
        amounts = [*enumerate(to_routers), (DEFAULT, to_gateways)]
        weight, traffic = 0.0, {addressing.prefix(to): amount for to, amount in amounts if amount}
    return NodeConfig(
        addressing.router_id(router),
        (*map(addressing.prefix, announced), *further),
        plan.arm_timers[arm],
        daemon_policy(policy),
        plan.scenario.multipath,
        plan.programs[daemon][router] == "loadmesh",
        weight,
        traffic,
        plan.slowdown,
    )

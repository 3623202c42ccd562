"""What a router that runs our daemon is told, on either back end."""

from dataclasses import replace

from agents.node import NodeConfig
from agents.policies.source import PolicySource
from analysis.network import addressing
from analysis.network.destinations import DEFAULT
from analysis.tuning.intervals import is_offline
from testbed.scenario.plan import Plan


def simulated_config(plan: Plan, arm: int, router: int) -> NodeConfig:
    """Add a user's policy, which an emulated router loads from a file for itself."""
    config = node_config(plan, arm, router)
    policy = plan.policy(arm)
    if isinstance(policy, PolicySource):
        return replace(config, own_policy=policy.seeded(router).load())
    return config


def node_config(plan: Plan, arm: int, router: int) -> NodeConfig:
    policy = plan.arms[arm].policy
    prefix = plan.links.map.family.prefix
    announced = [router, DEFAULT] if router in plan.gateways else [router]
    further = plan.links.map.further_prefixes(router)
    weight = float(plan.weights[router])
    traffic = None
    has_centrality = plan.computes_load(arm, router)
    measures = plan.scenario.measured_weights and has_centrality
    if measures:
        weight = 1.0  # It is told nothing of the traffic.
    elif plan.demand:
        *to_routers, to_gateways = plan.counted_demand.sent[:, router].tolist()
        amounts = [*enumerate(to_routers), (DEFAULT, to_gateways)]
        weight = 0.0
        traffic = {prefix(to): amount for to, amount in amounts if amount}
    return NodeConfig(
        addressing.router_id(router),
        (*map(prefix, announced), *further),
        plan.arm_timers[arm],
        "uniform" if is_offline(policy) else policy,  # Its interfaces are given their intervals.
        plan.scenario.multipath,
        has_centrality,
        weight,
        traffic,
        plan.slowdown,
        measured_weights=measures,
    )

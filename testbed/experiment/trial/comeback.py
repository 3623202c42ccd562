"""Brings back what has failed, and records how the routes return to it."""

from collections.abc import Callable

import numpy as np

from analysis.arrays import Table
from analysis.loss.broken_paths import Reach, missing_prefixes
from analysis.network.events import RESET_ALL
from analysis.network.forwarding import Forwarding, distances, least_costs
from analysis.network.hops import cell, hops_in
from testbed.experiment.network import Network
from testbed.experiment.rest import configured_costs
from testbed.scenario.plan import Plan

_POLL = 0.25
_CLEAN_POLLS = 4
_HELLOS_TO_BE_HEARD = 3


def wait_until_noticed(network: Network, plan: Plan) -> None:
    """Wait until no route leads into the failure, or its return would go unnoticed as well."""
    forwarding = network.forwarding
    failed = network.state.failed_routers
    blocked = ~network.state.passable()
    blocked[:, :, failed] = True
    blocked[:, failed, :] = False
    deadline = network.now() + plan.scenario.least_watch
    while network.now() < deadline:
        routes = forwarding.snapshot()
        if not blocked[cell(routes["router"].astype(np.int32), hops_in(routes, "next_hop"))].any():
            return
        network.advance(network.now() + _POLL)


def watch_return(
    network: Network, plan: Plan, arm: int, routes: Table, when_routed: Callable[[], None]
) -> tuple[float, dict[str, Table]]:
    """Watch until all paths work and are the shortest again. Return the seconds and the routes.

    `routes` are those before the failure.
    """
    run_map = plan.links.map
    intact = Forwarding.from_snapshot(run_map.size, routes, run_map.prefixes)
    ignored = missing_prefixes(plan.links.state(), intact)
    forwarding = network.forwarding
    network.changes.clear()
    before = forwarding.snapshot()
    origin = network.apply(RESET_ALL)
    reach = Reach(network.state, plan.all_paths, ignored)
    costs = configured_costs(plan, arm) * network.state.usable()
    lengths = distances(least_costs(costs))
    everyone = np.ones(len(lengths), bool)
    clean = 0
    while (seconds := network.now() - origin) < plan.scenario.timeout:
        is_up = clean >= _CLEAN_POLLS and seconds >= _HELLOS_TO_BE_HEARD * plan.timers.hello
        # On lossy links, and under some daemons, routes are long in becoming the shortest.
        if is_up and (
            seconds >= plan.scenario.least_watch or forwarding.is_shortest(costs, lengths, everyone)
        ):
            break
        network.advance(network.now() + _POLL)
        clean = 0 if reach.broken(forwarding).any() else clean + 1
        if clean == _CLEAN_POLLS:
            when_routed()
    changes = forwarding.encode(network.changes.since(origin))
    return seconds, {"return_routes": before, "return_changes": changes}

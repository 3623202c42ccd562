"""Waits until a network is at rest: its routes, load centrality (LC) and timers are final."""

from collections import deque
from collections.abc import Callable
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np

from agents.babel.wire.message import INFINITY
from analysis.arrays import Table
from analysis.loss.broken_paths import Reach
from analysis.record.forwarding import DEFAULT, NO_ROUTE, Codes, distances
from testbed.experiment import addressing
from testbed.experiment.errors import NetworkError, NoAnswerError
from testbed.experiment.network import Network
from testbed.experiment.overload import OverloadWatch
from testbed.scenario.plan import Plan

_POLL = 0.25
_QUIET = 0.5
_PATIENCE = 4  # update intervals to wait for rest on lossy links, where it may never come
_STOCK_PATIENCE = 48.0  # seconds; babeld smooths its metrics, and is slow to take a better route
_VIRTUAL_PATIENCE = 120.0  # It can take over a minute, which the virtual clock can spare.
_LIMIT = 45  # update intervals to wait for working routes
_BURST = 2  # update intervals after which even a restless network has done most of its work

Statuses = dict[int, dict[str, Any]]


def wait_for_rest(
    network: Network,
    plan: Plan,
    arm: int,
    when_routed: Callable[[], None] = lambda: None,
    each_poll: Callable[[], None] = lambda: None,
) -> tuple[bool, Statuses]:
    """Wait until routes are the shortest and routes, LC and timers are at rest.

    The LC values themselves play no part, or checking them afterwards could never fail. If rest
    does not come in time, working routes must do, for any daemon, and the first result is False.
    Under heavy loss some link is always down, and it is enough that each route has been there at
    some time. `when_routed` is called once the rush of route changes is over.
    """
    reach = Reach(network.damage, plan.all_paths)
    alive = np.array([router not in network.damage.routers for router in range(len(reach.costs))])
    habits = plan.habits(arm)
    costs = configured_costs(plan, arm) * (reach.costs > 0)
    lossy = plan.links.are_unreliable or bool(network.damage.altered)
    lengths = distances(costs)
    unit = max(plan.arm_timers[arm].update, 1.0)
    start = changed_at = network.now()
    if habits.ours:
        patience = (_PATIENCE if lossy else _LIMIT) * unit
    else:
        seconds = _STOCK_PATIENCE if lossy or plan.scenario.in_real_time else _VIRTUAL_PATIENCE
        patience = max(_PATIENCE * unit, seconds) + habits.settle
    limit = max(_LIMIT * unit, 2 * patience if lossy else patience)
    never_routed = reach.weights > 0
    degrees: list[int] = (costs > 0).sum(axis=1).tolist()
    to_ask = deque(router for router in range(len(alive)) if alive[router])
    overload = OverloadWatch(network)
    paths = max(never_routed.sum(), 1)

    @cache
    def are_routes_final() -> bool:
        broken = partial(reach.broken, network.forwarding)
        if plan.scenario.links.max_rtt_penalty:  # only the routers know which way is shortest
            return not broken().any()
        return network.forwarding.is_shortest(costs, lengths, alive) and not broken()[DEFAULT].any()

    while True:
        network.advance(network.now() + _POLL)
        each_poll()
        now = network.now()
        never_routed &= network.forwarding.table == NO_ROUTE
        if network.changes:
            changed_at = network.changes.latest_time
            network.changes.clear()
            are_routes_final.cache_clear()
        still_for = now - changed_at
        if not never_routed.any() and (still_for >= _QUIET or now - start > _BURST * unit):
            when_routed()
        if still_for >= max(_QUIET, habits.settle) and are_routes_final():
            statuses = _statuses_at_rest(network, to_ask, degrees)
            if statuses is not None:
                return True, statuses
        # On lossy links other daemons may lack routes for long, however fast the host is.
        if habits.ours or not lossy:
            overload.check(lambda: reach.broken(network.forwarding).sum() / paths)
        if now - start > patience:
            broken = reach.broken(network.forwarding).sum()
            flapping = lossy and now - start > 2 * patience and not never_routed.any()
            if flapping or not broken:
                return False, {}
            if now - start > limit:
                state = f"{broken:.0f} paths are broken"
                overload.blame_host(state)
                raise NetworkError(f"no convergence in {now - start:.0f} s: {state}")


def reported_load(statuses: Statuses) -> Table | None:
    """Tabulate every router's LC as every router knows it."""
    loads = {observer: status["load"] for observer, status in statuses.items()}
    counts = [len(each) for each in loads.values()]
    if not any(counts):
        return None

    @cache
    def number(router_id: str) -> int:
        """A user's own daemon may have chosen a router-id that stands for no router of the map."""
        router = addressing.router_of(bytes.fromhex(router_id))
        return router if router >= 0 and addressing.router_id(router).hex() == router_id else -1

    table: Table = {
        "observer": np.repeat(np.array(list(loads), np.int32), counts),
        "router": np.fromiter(map(number, chain.from_iterable(loads.values())), np.int32),
        "load": np.fromiter(chain.from_iterable(map(dict.values, loads.values())), np.float64),
    }
    is_known = table["router"] != -1
    return table if is_known.all() else {name: column[is_known] for name, column in table.items()}


def configured_costs(plan: Plan, arm: int) -> Codes:
    """Return the cost from each router to each neighbour, which under Babel the neighbour sets."""
    costs = np.zeros((len(plan.topology.nodes),) * 2, np.int32)
    for router, row in enumerate(costs):
        for interface in plan.interfaces(arm, router):
            row[list(interface.port.links)] = interface.cost
    return costs if plan.habits(arm).point_to_point else np.ascontiguousarray(costs.T)


def _statuses_at_rest(network: Network, to_ask: deque[int], degrees: list[int]) -> Statuses | None:
    """Return all statuses if every daemon is idle. The one that was busy last is asked first."""
    statuses = {}
    start = network.now()
    for _ in range(len(to_ask)):
        try:
            status = network.status(router := to_ask[0])
        except NoAnswerError:
            return None
        if status is not None:
            costs = [c for i in status["interfaces"].values() for c in i["neighbours"].values()]
            # Asking takes time, and the rest must go back to before the first router was asked.
            restless = status["idle_for"] < _QUIET + network.now() - start
            if restless or sum(cost != INFINITY for cost in costs) != degrees[router]:
                return None
            statuses[router] = status
        to_ask.rotate(-1)
    return dict(sorted(statuses.items()))

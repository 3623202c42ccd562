"""Waits until a network is at rest: its routes, load centrality (LC) and timers are final."""

import math
from collections import deque
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from analysis.loss.broken_paths import Reach
from analysis.network.destinations import DEFAULT
from analysis.network.faults import CHANGE
from analysis.network.forwarding import NO_ROUTE, Codes, distances, least_costs
from analysis.network.hops import cell
from analysis.network.routes import router_label
from testbed.experiment.errors import NoAnswerError, NoRoutesError, NothingRoutedError
from testbed.experiment.network import Network
from testbed.experiment.overload import OverloadWatch
from testbed.experiment.own_status import Statuses, idle_seconds, working_links
from testbed.scenario.plan import Plan

_POLL = 0.25
_QUIET = 0.5
_PATIENCE = 4  # update intervals to wait for rest on lossy links, where it may never come
_STOCK_PATIENCE = 48.0  # seconds; babeld smooths its metrics, and is slow to take a better route
_VIRTUAL_PATIENCE = 120.0  # It can take over a minute, which the virtual clock can spare.
_LIMIT = 45  # update intervals to wait for working routes
_FIRST_ROUTE = 30.0  # The seconds that a daemon has for it, even if the time-out is shorter.
_QUOTED_LINES = 3
_BURST = 2  # update intervals after which even a restless network has done most of its work


def wait_for_rest(
    network: Network,
    plan: Plan,
    arm: int,
    when_routed: Callable[[], None] = lambda: None,
    each_poll: Callable[[], None] = lambda: None,
    booted_at: float | None = None,
) -> tuple[bool, Statuses]:
    """Wait until routes are the shortest and routes, LC and timers are at rest.

    The LC values themselves play no part, or checking them afterwards could never fail. If rest
    does not come in time, working routes must do, for any daemon, and the first result is False.
    Under heavy loss some link is always down, and it is enough that each route has been there at
    some time. `when_routed` is called once the rush of route changes is over. Give `booted_at` for
    the first wait, so that daemons which make no route at all are given up early.

    Routes to further prefixes that two full updates have not brought are missing for good. That is
    a result, and no reason to go on waiting.
    """
    state = network.state
    reach = Reach(state, plan.all_paths, ignored=True)
    with_prefixes = Reach(state, plan.all_paths) if reach.destinations.has_further else None
    alive = ~np.isin(np.arange(state.map.size), state.failed_routers)
    habits = plan.habits(arm)
    costs = configured_costs(plan, arm) * state.usable()
    lossy = plan.links.are_unreliable or bool(state.places_with(CHANGE))
    lengths = distances(least_costs(costs))
    unit = max(plan.arm_timers[arm].update, 1.0)
    start = changed_at = network.now()
    if habits.ours:
        patience = (_PATIENCE if lossy else _LIMIT) * unit
    else:
        seconds = _STOCK_PATIENCE if lossy or plan.scenario.in_real_time else _VIRTUAL_PATIENCE
        patience = max(_PATIENCE * unit, seconds) + habits.settle
    for_first_route = max(plan.scenario.timeout, _FIRST_ROUTE, _PATIENCE * unit) + habits.settle
    limit = max(_LIMIT * unit, 2 * patience if lossy else patience, for_first_route)
    if not plan.scenario.in_real_time:
        for_first_route = limit  # Here it costs little to wait for a daemon that starts slowly.
    first_route_due = math.inf if booted_at is None or habits.ours else booted_at + for_first_route
    never_routed = reach.weights > 0
    degrees: list[int] = (costs > 0).sum(axis=(0, 2)).tolist()
    to_ask = deque(router for router in range(len(alive)) if alive[router])
    overload = OverloadWatch(network)
    paths = max(never_routed.sum(), 1)

    @cache
    def are_routes_final() -> bool:
        broken = partial(reach.broken, network.forwarding)
        # With costs from round trips, only the routers know which way is shortest.
        if plan.scenario.links.max_rtt_penalty or not habits.shortest_paths:
            return not broken().any()
        return network.forwarding.is_shortest(costs, lengths, alive) and not broken()[DEFAULT].any()

    @cache
    def quiet_needed() -> float:
        is_lacking = with_prefixes and with_prefixes.broken(network.forwarding).any()
        return max(_QUIET, habits.settle, _BURST * unit if is_lacking else 0.0)

    while True:
        network.advance(network.now() + _POLL)
        each_poll()
        now = network.now()
        never_routed &= network.forwarding.table == NO_ROUTE
        if network.changes:
            changed_at = network.changes.latest_time
            network.changes.clear()
            are_routes_final.cache_clear()
            quiet_needed.cache_clear()
        still_for = now - changed_at
        if not never_routed.any() and (still_for >= _QUIET or now - start > _BURST * unit):
            when_routed()
        if still_for >= _QUIET and still_for >= quiet_needed() and are_routes_final():
            statuses = _statuses_at_rest(network, to_ask, degrees)
            if statuses is not None:
                return True, statuses
        # On lossy links other daemons may lack routes for long, however fast the host is.
        if habits.ours or not lossy:
            overload.check(lambda: reach.broken(network.forwarding).sum() / paths)
        if now >= first_route_due and never_routed.sum() == paths:
            overload.blame_host("no router has a route")
            raise NothingRoutedError(_describe_no_routes(network, plan, for_first_route))
        if now - start > patience:
            broken = reach.broken(network.forwarding).sum()
            flapping = lossy and now - start > 2 * patience and not never_routed.any()
            if flapping or not broken:
                return False, {}
            if now - start > limit:
                trouble = f"{np.ceil(broken):.0f} paths are broken"
                overload.blame_host(trouble)
                raise NoRoutesError(f"no convergence in {now - start:.0f} s: {trouble}")


def _describe_no_routes(network: Network, plan: Plan, seconds: float) -> str:
    family = plan.links.map.family
    other = family.other
    text = f"no {family.title} route appeared in {seconds:.0f} s"
    if network.has_other_routes():
        text += f", but the daemons made {other.title} routes. Give --family {other.name}"
    else:
        text += (
            f". If the daemon is configured for {other.title}, give --family {other.name}; "
            "if it is only slow to start, a longer --timeout"
        )
    log = " | ".join(network.last_lines(0)[-_QUOTED_LINES:])
    first = router_label(plan.links.map, 0)
    return f"{text}. The log of router {first} ends: {log}" if log else text


def configured_costs(plan: Plan, arm: int) -> Codes:
    """Return the cost of each direction, by lane, router and neighbour.

    Under Babel the receiver sets it, and under the other protocols the sender.
    """
    costs = np.zeros_like(plan.links.map.costs)
    for router in range(plan.links.map.size):
        for interface in plan.interfaces(arm, router):
            for hop in interface.port.links:
                costs[cell(router, hop)] = interface.cost
    return costs if plan.habits(arm).point_to_point else np.ascontiguousarray(costs.swapaxes(1, 2))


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
            # Asking takes time, and the rest must go back to before the first router was asked.
            restless = idle_seconds(status) < _QUIET + network.now() - start
            if restless or working_links(status) != degrees[router]:
                return None
            statuses[router] = status
        to_ask.rotate(-1)
    return dict(sorted(statuses.items()))

"""One line for each of the three things that the whole design promises."""

from typing import NamedTuple

from analysis.phrases import amount, less_or_more, listing, share
from analysis.results.measured_parts import most
from analysis.results.model import RunResult


class Checks(NamedTuple):
    load: str
    loss: str
    flows: str


def three_checks(run: RunResult) -> Checks:
    return Checks(_of_load(run), _of_loss(run), _of_flows(run))


def _of_load(run: RunResult) -> str:
    opening = "On-line load centrality against networkx:"
    loads = [arm.load for arm in run.arms]
    on_map = [each for each in loads if each.lc_networkx_check == "routers"]
    on_routes = [each for each in loads if each.lc_networkx_routes_agrees is not None]
    if not (on_map or on_routes):
        error = most(each.lc_max_error for each in loads)
        if error is None:
            return f"{opening} no router reported its own."
        return (
            f"{opening} networkx cannot judge this run, but the routers are at most "
            f"{amount(error)} units from the load on their routes."
        )
    errors = [each.lc_networkx_max_error for each in on_map]
    errors += [each.lc_networkx_routes_max_error for each in on_routes]
    agrees = all(each.lc_networkx_agrees for each in on_map)
    agrees &= all(each.lc_networkx_routes_agrees for each in on_routes)
    verdict = f"all {run.nodes:,} routers agree" if agrees else "some routers disagree"
    where = " on the routes in use" if on_routes else ""
    return f"{opening} {verdict}{where}, and the largest difference is {amount(most(errors))}."


def _of_loss(run: RunResult) -> str:
    gains = ((arm.name, arm.undelivered.reduction.value) for arm in run.arms[1:])
    each = listing(f"{name} loses {less_or_more(gain)}" for name, gain in gains if gain is not None)
    if not each:
        return "Loss reduction: there is nothing to compare."
    return f"Loss reduction against {run.baseline.name}: {each}{run.condition_for(*run.arms)}."


def _of_flows(run: RunResult) -> str:
    opening = "HyperLogLog counts of flows against the truth:"
    error = most(arm.flows.abc_max_relative_error for arm in run.arms)
    if error is None:
        return f"{opening} that is not known where a hash chooses among several paths."
    return f"{opening} every router's count is within {share(error)}."

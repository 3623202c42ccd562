"""The kernels' routes at an instant of a run, as a routing scheme."""

from collections import Counter
from pathlib import Path

from analysis.centrality.graphs.compact import NodeId
from analysis.centrality.routing.schemes import Chances, SourceOblivious
from analysis.network.forwarding import Forwarding
from analysis.network.hops import cell, neighbour_of
from analysis.record.run_record import RunRecord
from topologies import InputError


def recorded_routing(
    folder: str | Path, *, arm: int = 0, trial: int | None = None, time: float = 0.0
) -> SourceOblivious:
    """Take the routes that the routers had at one instant of a run, for `RoutingBetweenness`.

    Packets that are sent into the failure, or that have no route, are lost there.

    Args:
        folder: A folder that `run` wrote for one map.
        arm: Which of the compared pairs of daemon and policy, counted from 0.
        trial: Which of the tried failures, counted from 0. None gives the routes before any.
        time: Seconds after that failure.

    Returns:
        The routing.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:5", backend="sim", policies="uniform")
    >>> _ = loadmesh.run(scenario, "out", report=False)
    >>> loadmesh.centrality.recorded_routing("out").next_hops("0", "2")
    {'1': 1.0}
    """
    record = RunRecord(folder)
    if not 0 <= arm < len(record.arms) or not record.has_steady_state(arm):
        raise InputError(f"{folder} holds no routes of arm {arm}")
    if trial is not None and trial not in [each.number for each in record.finished(arm)]:
        raise InputError(f"{folder} holds no trial {trial} of arm {arm}")
    part = record.read(arm, trial)
    topology = record.topology
    forwarding = Forwarding.from_snapshot(len(topology.nodes), part.tables["routes"])
    if trial is not None:
        forwarding.apply(forwarding.decode(part.tables["changes"]), time)
    passable = record.links.state(e for e in record.events_in(part) if e.at <= time).passable()

    def next_hops(node: NodeId, target: NodeId) -> Chances:
        router = topology.find(str(node))
        destination = topology.find(str(target))
        hops = forwarding.members(int(forwarding.hops[destination, router]))
        ways = Counter(neighbour_of(hop) for hop in hops if passable[cell(router, hop)])
        return {topology.nodes[neighbour]: n / len(hops) for neighbour, n in ways.items()}

    return SourceOblivious(next_hops)

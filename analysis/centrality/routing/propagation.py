"""Pushing packets through one acyclic routing graph."""

import numpy as np

from analysis.arrays import Floats
from analysis.centrality.routing.schemes import Dag
from analysis.compiled import compiled


@compiled
def arrivals(dag: Dag, sent: Floats, node_rates: Floats, hop_rates: Floats) -> tuple[Floats, float]:
    """The packets that reach each node unsampled, and how many are sampled in all."""
    arrived, sampled = sent.copy(), 0.0
    for hop in range(len(dag.tails)):
        tail = dag.tails[hop]
        flow = arrived[tail] * (1 - node_rates[tail]) * dag.chances[hop]
        sampled += flow * hop_rates[hop]
        arrived[dag.heads[hop]] += flow * (1 - hop_rates[hop])
    return arrived, sampled + (arrived * node_rates).sum()


@compiled
def passing(dag: Dag, sent: Floats) -> Floats:
    """The packets that pass each node."""
    return arrivals(dag, sent, np.zeros(len(sent)), np.zeros(len(dag.tails)))[0]


@compiled
def sampled_later(dag: Dag, node_rates: Floats) -> Floats:
    """The chance that a packet leaving each node will be sampled further on."""
    later = np.zeros(len(node_rates))
    for hop in range(len(dag.tails) - 1, -1, -1):
        rate = node_rates[dag.heads[hop]]
        later[dag.tails[hop]] += dag.chances[hop] * (rate + (1 - rate) * later[dag.heads[hop]])
    return later


@compiled
def fill_dependencies(dag: Dag, reach: Floats) -> None:
    """`reach[u, v]`, zero on entry: the chance that a packet at u will pass v."""
    np.fill_diagonal(reach, 1.0)
    for hop in range(len(dag.tails) - 1, -1, -1):
        reach[dag.tails[hop]] += dag.chances[hop] * reach[dag.heads[hop]]

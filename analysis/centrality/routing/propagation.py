"""Pushing packets through one acyclic routing graph."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, Indices
from analysis.compiled import compiled

DISCARDS = -1


class Dag(NamedTuple):
    """Hops towards one target; every hop into a node comes before every hop out of it."""

    tails: Indices
    heads: Indices
    chances: Floats


class Marks(NamedTuple):
    """By node or by hop: how often it samples, and the bit that it then sets, or `DISCARDS`."""

    rates: Floats
    bits: Floats


@compiled
def arrivals(dag: Dag, sent: Floats, node_rates: Floats, hop_rates: Floats) -> tuple[Floats, float]:
    """The packets that reach each node unsampled, and how many are sampled in all."""
    arrived = sent.copy()
    sampled = 0.0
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
def sampled_later(dag: Dag, node_rates: Floats, hop_rates: Floats) -> Floats:
    """The chance that a packet leaving each node will be sampled further on."""
    later = np.zeros(len(node_rates))
    for hop in range(len(dag.tails) - 1, -1, -1):
        missed = (1 - hop_rates[hop]) * (1 - node_rates[dag.heads[hop]])
        later[dag.tails[hop]] += dag.chances[hop] * (1 - missed + missed * later[dag.heads[hop]])
    return later


@compiled
def matching(dag: Dag, sent: Floats, nodes: Marks, hops: Marks, wanted: NDArray[np.bool_]) -> float:
    """The packets that end their way with a wanted combination of bits set."""
    packets = np.zeros((len(sent), len(wanted)))
    staying = np.ones(len(sent))
    for node in np.flatnonzero(sent):
        packets[node, 0] = sent[node]
        _mark(packets[node], nodes.rates[node], int(nodes.bits[node]))
    for hop in range(len(dag.tails)):
        tail = dag.tails[hop]
        head = dag.heads[hop]
        moving = packets[tail] * dag.chances[hop]
        _mark(moving, hops.rates[hop], int(hops.bits[hop]))
        _mark(moving, nodes.rates[head], int(nodes.bits[head]))
        packets[head] += moving
        staying[tail] -= dag.chances[hop]
    total = 0.0
    for node in np.flatnonzero(staying > 1e-12):
        total += staying[node] * packets[node][wanted].sum()
    return total


@compiled
def _mark(packets: Floats, rate: float, bit: int) -> None:
    for bits in range(len(packets) if rate else 0):
        if bit == DISCARDS or not bits & bit:
            sampled = rate * packets[bits]
            packets[bits] -= sampled
            if bit != DISCARDS:
                packets[bits | bit] += sampled


@compiled
def fill_dependencies(dag: Dag, reach: Floats) -> None:
    """`reach[u, v]`, zero on entry: the chance that a packet at u will pass v."""
    np.fill_diagonal(reach, 1.0)
    for hop in range(len(dag.tails) - 1, -1, -1):
        reach[dag.tails[hop]] += dag.chances[hop] * reach[dag.heads[hop]]

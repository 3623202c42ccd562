"""A model of a distance-vector protocol that computes load while it finds its routes."""

from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.compiled import compiled
from topologies import InputError

JITTER = 0.1  # of a round
MAX_CELLS = 200_000_000  # links, both ways, times nodes
_UNKNOWN = 30_000

_WideIndices = NDArray[np.int64]


class Convergence(NamedTuple):
    """What `converge` returns: arrays with a value for each node, in the graph's order.

    Attributes:
        load: The node's load centrality.
        t_nh: The round in which its next hops last changed.
        t_sl: The round in which its own load last changed.
        t_l: The round in which its knowledge of any node's load last changed.

    >>> import networkx as nx
    >>> from loadmesh import convergence
    >>> result = convergence.converge(nx.path_graph(5))
    >>> bool(result.t_nh.max() < result.t_l.max())  # Routes are known before the loads are.
    True
    """

    load: Floats
    t_nh: Floats
    t_sl: Floats
    t_l: Floats


def send_times(size: int, number: int, seed: int) -> Floats:
    """When each node sends in round `number`, counted from 1."""
    return number + np.random.default_rng([seed, number]).uniform(0, JITTER, size)


def converge(graph: nx.Graph, seed: int = 0) -> Convergence:
    """Simulate routers that start with empty tables, until a whole round changes nothing.

    Once a round, at a slightly random time, each sends its neighbours its distances, its shares
    of traffic as in `load_on_routing`, and the loads that it knows.

    Args:
        graph: An undirected networkx graph. Every link costs 1.
        seed: Fixes the random times.

    Returns:
        Each node's load, and when it last learnt anything.

    Source:
        Algorithm 2 of Maccari et al.

    >>> import networkx as nx
    >>> from loadmesh import convergence
    >>> convergence.converge(nx.path_graph(3)).load.tolist()
    [0.0, 2.0, 0.0]
    """
    size = len(graph)
    if graph.is_directed() or not 0 < 2 * graph.number_of_edges() * size <= MAX_CELLS:
        raise InputError(f"needs an undirected graph with 2 × links × nodes in 1..{MAX_CELLS:,}")
    simple = nx.restricted_view(graph, [], list(nx.selfloop_edges(graph)))
    matrix = nx.to_scipy_sparse_array(simple, weight=None, format="csr")
    matrix.sort_indices()
    starts = matrix.indptr.astype(np.int64)
    ends = matrix.indices.astype(np.int64)
    reverse = np.argsort(ends, kind="stable")
    metric = np.full((size, size), _UNKNOWN, np.int16)
    np.fill_diagonal(metric, 0)
    heard = np.full((len(ends), size), _UNKNOWN, np.int16)
    load_in = np.zeros((len(ends), size))
    totals = np.zeros(len(ends))
    known = np.zeros((size, size))
    last = np.zeros((3, size))
    number = 1
    while True:
        times = send_times(size, number, seed)
        if not _round(starts, ends, reverse, times, metric, heard, load_in, totals, known, last):
            t_nh, t_sl, t_l = last
            return Convergence(known.diagonal().copy(), t_nh, t_sl, np.maximum(t_sl, t_l))
        number += 1


@compiled
def _differs(a: float, b: float) -> bool:
    return abs(a - b) > 1e-10 * max(1.0, abs(a))


@compiled
def _round(
    starts: _WideIndices,
    ends: _WideIndices,
    reverse: _WideIndices,
    times: Floats,
    metric: NDArray[np.int16],
    heard: NDArray[np.int16],
    load_in: Floats,
    totals: Floats,
    known: Floats,
    last: Floats,
) -> bool:
    """Arc `e` of node `v` holds what `ends[e]` last told `v`. Metrics only fall, so a neighbour
    is a next hop exactly while its metric is one less than ours."""
    size = len(metric)
    changed = False
    for u in np.argsort(times):
        load_out = np.ones(size)
        width = np.zeros(size)
        for arc in range(starts[u], starts[u + 1]):
            for d in range(size):
                load_out[d] += load_in[arc, d]
                width[d] += heard[arc, d] + 1 == metric[u, d]
        for arc in range(starts[u], starts[u + 1]):
            v = ends[arc]
            back = reverse[arc]
            total = 0.0
            for d in range(size):
                if metric[u, d] == _UNKNOWN or d == v:
                    continue
                if heard[back, d] != metric[u, d]:
                    heard[back, d] = metric[u, d]
                    changed = True
                    if metric[u, d] < metric[v, d]:
                        metric[v, d] = metric[u, d] + 1
                        last[0, v] = times[u]
                share = load_out[d] / width[d] if heard[arc, d] + 1 == metric[u, d] else 0.0
                changed |= _differs(share, load_in[back, d])
                load_in[back, d] = share
                total += share
                if metric[u, d] + 1 == metric[v, d] and _differs(known[u, d], known[v, d]):
                    known[v, d] = known[u, d]
                    last[2, v] = times[u]
                    changed = True
            totals[back] = total
            own = totals[starts[v] : starts[v + 1]].sum()
            if _differs(own, known[v, v]):
                known[v, v] = own
                last[1, v] = times[u]
    return changed

"""Ways to compare centrality measures. Values that differ only by rounding count as tied."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from analysis.arrays import Floats
from analysis.centrality.graphs.compact import NodeId
from topologies import InputError

_NodeId = TypeVar("_NodeId", bound=NodeId)
_TIE = 1e-9
FEWEST_TO_CORRELATE = 8  # points; fewer line up by chance too often to be shown


def r_squared(first: Mapping[_NodeId, float], second: Mapping[_NodeId, float]) -> float:
    """Say how well a straight line through one measure predicts another.

        R² = covariance(first, second)² / (variance(first) * variance(second))

    Args:
        first: One measure's value for each node.
        second: Another measure's value for the same nodes.

    Returns:
        From 0 to 1, or NaN if all values of a measure are equal.

    Source:
        Medeiros et al., "The Power of Quasi-Shortest Paths: Rho-Geodesic Betweenness Centrality".

    >>> from loadmesh import centrality
    >>> round(centrality.r_squared({"a": 1, "b": 2, "c": 3}, {"a": 1, "b": 3, "c": 2}), 2)
    0.25
    """
    x, y = _columns(first, second)
    if _positions(x).max() == 1 or _positions(y).max() == 1:
        return np.nan
    return float(np.corrcoef(x, y)[0, 1] ** 2)


def kendalls_w(*measures: Mapping[_NodeId, float]) -> float:
    """Say how well several measures agree on the order of the nodes.

        W = variance of the nodes' summed ranks / the variance if all measures agreed

    Ties are corrected for.

    Args:
        measures: Each measure's value for each node.

    Returns:
        Kendall's coefficient of concordance, from 0 to 1, or NaN if all nodes are tied.

    Source:
        Medeiros et al., "The Power of Quasi-Shortest Paths: Rho-Geodesic Betweenness Centrality".

    >>> from loadmesh import centrality
    >>> centrality.kendalls_w({"a": 1, "b": 2, "c": 3}, {"a": 10, "b": 20, "c": 90})
    1.0
    """
    ranks = np.array([_ranks(column) for column in _columns(*measures)])
    ranks -= ranks.mean()
    most = len(ranks) * (ranks**2).sum()
    return float((ranks.sum(axis=0) ** 2).sum() / most) if most else np.nan


def reclassification(
    first: Mapping[_NodeId, float], second: Mapping[_NodeId, float]
) -> dict[_NodeId, int]:
    """Count the positions that each node gains from one ranking to another.

        gain(v) = position of v under first - position of v under second

    Tied nodes share a position, and the node after them takes the next one.

    Args:
        first: One measure's value for each node.
        second: Another measure's value for the same nodes.

    Returns:
        Each node's gain, which is negative if it falls.

    Source:
        Medeiros et al., "The Power of Quasi-Shortest Paths: Rho-Geodesic Betweenness Centrality".

    >>> from loadmesh import centrality
    >>> centrality.reclassification({"a": 2, "b": 1}, {"a": 1, "b": 2})
    {'a': -1, 'b': 1}
    """
    before, after = map(_positions, _columns(first, second))
    return dict(zip(first, (before - after).astype(int).tolist(), strict=True))


def broken_ties(first: Mapping[_NodeId, float], second: Mapping[_NodeId, float]) -> float:
    """Say how many of the nodes that one measure cannot tell apart another one can.

        broken ties = 1 - tied nodes under second / tied nodes under first

    Args:
        first: One measure's value for each node.
        second: Another measure's value for the same nodes.

    Returns:
        1 at most, or NaN if `first` has no ties.

    Source:
        Medeiros et al., "The Power of Quasi-Shortest Paths: Rho-Geodesic Betweenness Centrality".

    >>> from loadmesh import centrality
    >>> centrality.broken_ties({"a": 0, "b": 0}, {"a": 1, "b": 2})
    1.0
    """
    before, after = (count_tied(dict(enumerate(each))) for each in _columns(first, second))
    return 1 - after / before if before else np.nan


def rank_stability(snapshots: Sequence[Mapping[_NodeId, float]]) -> dict[_NodeId, int]:
    """Say how long each node keeps its place in a ranking that changes over time.

        stability(v) = the most snapshots in a row in which v holds one position

    Args:
        snapshots: A measure's value for each node, at each of several times.

    Returns:
        The value of each node.

    Source:
        Medeiros et al., "The Power of Quasi-Shortest Paths: Rho-Geodesic Betweenness Centrality".

    >>> from loadmesh import centrality
    >>> centrality.rank_stability([{"a": 2, "b": 1}, {"a": 3, "b": 1}, {"a": 0, "b": 1}])
    {'a': 2, 'b': 2}
    """
    positions = [dict(zip(each, _positions(_columns(each)[0]), strict=True)) for each in snapshots]
    return {
        node: max(
            len(list(run))
            for position, run in itertools.groupby(each.get(node) for each in positions)
            if position is not None
        )
        for node in dict.fromkeys(itertools.chain(*snapshots))
    }


def rank_correlation(first: Floats, second: Floats) -> float:
    """Spearman's coefficient, or NaN if all values on one side are equal."""
    # The order affects only the last digit, which this keeps equal to that of stored summaries.
    ranks = np.column_stack([_ranks(np.asarray(each)) for each in (second, first)])
    if not np.ptp(ranks, axis=0).all():
        return np.nan
    return float(np.asarray(np.corrcoef(ranks, rowvar=False))[1, 0])


def count_tied(values: Mapping[_NodeId, float]) -> int:
    """Count the nodes that share their position with another."""
    sizes = np.unique(_positions(*_columns(values)), return_counts=True)[1]
    return int(sizes[sizes > 1].sum())


def _columns(*measures: Mapping[_NodeId, float]) -> list[Floats]:
    if not measures or not measures[0] or any(m.keys() != measures[0].keys() for m in measures):
        raise InputError("the measures must be of the same nodes, and of one at least")
    return [np.array([measure[node] for node in measures[0]], np.float64) for measure in measures]


def _ranks(values: Floats) -> Floats:
    """Number the values from the highest down. Tied ones all get the mean of their numbers."""
    _, position, sizes = np.unique(_positions(values), return_inverse=True, return_counts=True)
    ranks: Floats = (np.cumsum(sizes) - (sizes - 1) / 2)[position]
    return ranks


def _positions(values: Floats) -> Floats:
    """From 1, for the highest. Values that differ only by rounding are tied."""
    order = np.argsort(-values)
    drops = -np.diff(values[order]) > _TIE * np.maximum(np.abs(values[order][1:]), 1e-3)
    positions = np.empty(len(values))
    positions[order] = 1 + np.append(0, np.cumsum(drops))
    return positions

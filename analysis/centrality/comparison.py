"""Comparing measures, as the rho-geodesic paper does. Each argument maps nodes to values."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from analysis.arrays import Floats
from analysis.centrality.graphs.compact import NodeId
from topologies import InputError

_NodeId = TypeVar("_NodeId", bound=NodeId)
_TIE = 1e-9


def r_squared(first: Mapping[_NodeId, float], second: Mapping[_NodeId, float]) -> float:
    """The coefficient of determination of a straight line; NaN if a measure is constant."""
    x, y = _columns(first, second)
    if _positions(x).max() == 1 or _positions(y).max() == 1:
        return np.nan
    return float(np.corrcoef(x, y)[0, 1] ** 2)


def kendalls_w(*measures: Mapping[_NodeId, float]) -> float:
    """The concordance of the rankings, from 0 to 1, corrected for ties."""
    from scipy.stats import rankdata

    ranks = rankdata([_positions(column) for column in _columns(*measures)], axis=1)
    ranks -= ranks.mean()
    most = len(ranks) * (ranks**2).sum()
    return float((ranks.sum(axis=0) ** 2).sum() / most) if most else np.nan


def reclassification(
    first: Mapping[_NodeId, float], second: Mapping[_NodeId, float]
) -> dict[_NodeId, int]:
    """The positions that each node gains from the first ranking to the second. Tied nodes share
    a position, and the next node takes the next."""
    before, after = map(_positions, _columns(first, second))
    return dict(zip(first, (before - after).astype(int).tolist(), strict=True))


def broken_ties(first: Mapping[_NodeId, float], second: Mapping[_NodeId, float]) -> float:
    """1 - tied nodes under `second` / tied nodes under `first`; NaN if `first` has no ties."""
    sizes = [np.unique(_positions(c), return_counts=True)[1] for c in _columns(first, second)]
    before, after = (int(each[each > 1].sum()) for each in sizes)
    return 1 - after / before if before else np.nan


def rank_stability(snapshots: Sequence[Mapping[_NodeId, float]]) -> dict[_NodeId, int]:
    """For each node, the most snapshots in a row in which it held one position."""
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
    from scipy.stats import spearmanr  # It takes half a second to import.

    positions = [_positions(np.asarray(each)) for each in (first, second)]
    if any(each.max() == 1 for each in positions):
        return np.nan
    return float(spearmanr(*positions).statistic)


def _columns(*measures: Mapping[_NodeId, float]) -> list[Floats]:
    if not measures or not measures[0] or any(m.keys() != measures[0].keys() for m in measures):
        raise InputError("the measures must be of the same nodes, and of one at least")
    return [np.array([measure[node] for node in measures[0]], np.float64) for measure in measures]


def _positions(values: Floats) -> Floats:
    """From 1, for the highest. Values that differ only by rounding are tied."""
    order = np.argsort(-values)
    drops = -np.diff(values[order]) > _TIE * np.maximum(np.abs(values[order][1:]), 1e-3)
    positions = np.empty(len(values))
    positions[order] = 1 + np.append(0, np.cumsum(drops))
    return positions

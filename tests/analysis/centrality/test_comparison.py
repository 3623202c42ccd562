import pytest
from scipy.stats import friedmanchisquare

from analysis import centrality as c
from tests.analysis.centrality.brute_force import FIGURE_4


def test_comparisons():
    plain, rho = c.betweenness(FIGURE_4), c.rho_geodesic_betweenness(FIGURE_4, 1)
    assert c.reclassification(plain, rho) == {"a": -1, "b": 0, "c": 0, "d": 0, "e": -1}
    assert c.broken_ties(plain, rho) == pytest.approx(1 - 4 / 5)
    assert c.r_squared({1: 1, 2: 2, 3: 3}, {1: 1, 2: 3, 3: 2}) == pytest.approx(0.25)
    judges = [[1, 2, 2, 4], [2, 1, 3, 4], [3, 3, 1, 4]]
    statistic = friedmanchisquare(*zip(*judges, strict=True)).statistic
    assert c.kendalls_w(*(dict(enumerate(each)) for each in judges)) == pytest.approx(statistic / 9)
    snapshots = [{"a": 2, "b": 1}, {"a": 9, "b": 0}, {"a": 1, "b": 2, "c": 3}, {"b": 1, "c": 5}]
    assert c.rank_stability(snapshots) == {"a": 2, "b": 4, "c": 2}

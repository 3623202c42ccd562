import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import friedmanchisquare, spearmanr

from analysis import centrality as c
from analysis.centrality.comparison import rank_correlation
from tests.analysis.centrality.brute_force import FIGURE_4


def test_comparisons():
    plain = c.betweenness(FIGURE_4)
    rho = c.rho_geodesic_betweenness(FIGURE_4, 1)
    assert c.reclassification(plain, rho) == {"a": -1, "b": 0, "c": 0, "d": 0, "e": -1}
    assert c.broken_ties(plain, rho) == pytest.approx(1 - 4 / 5)
    assert c.r_squared({1: 1, 2: 2, 3: 3}, {1: 1, 2: 3, 3: 2}) == pytest.approx(0.25)
    judges = [[1, 2, 2, 4], [2, 1, 3, 4], [3, 3, 1, 4]]
    statistic = friedmanchisquare(*zip(*judges, strict=True)).statistic
    assert c.kendalls_w(*(dict(enumerate(each)) for each in judges)) == pytest.approx(statistic / 9)
    snapshots = [{"a": 2, "b": 1}, {"a": 9, "b": 0}, {"a": 1, "b": 2, "c": 3}, {"b": 1, "c": 5}]
    assert c.rank_stability(snapshots) == {"a": 2, "b": 4, "c": 2}


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=2, max_size=12))
@pytest.mark.filterwarnings("ignore:An input array is constant")
def test_the_rank_correlation_is_scipys_also_with_ties(pairs):
    first, second = np.array(pairs, float).T
    expected = spearmanr(first, second).statistic
    assert rank_correlation(first, second) == pytest.approx(expected, nan_ok=True)

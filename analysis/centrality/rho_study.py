"""Repeats the experiments of Medeiros et al. (their sections 5 and 7) on one map or a series."""

import contextlib
import itertools
from collections.abc import Sequence

import networkx as nx
import numpy as np
import pandas as pd

from analysis import centrality as c
from analysis.centrality.graphs.compact import Graph, NodeId
from analysis.progress import counted
from topologies import InputError

BASELINE = "betweenness"
EXPONENTS = (2.0, 2.2, 2.4, 2.6, 2.8, 3.0)
POWER_LAW_NODES = 100
POWER_LAW_GRAPHS = 10
POWER_LAW_RHOS = (1, 3)

Values = dict[NodeId, float]


class RhoStudy:
    """Measures each snapshot of a network in hops, by betweenness and by its rivals.

    Attributes:
        measures: By the name of a measure, its values in each snapshot.
        notes: Why any measure was left out.
    """

    def __init__(self, snapshots: Sequence[Graph], rho: int) -> None:
        self.measures: dict[str, list[Values]] = {
            BASELINE: [c.betweenness(graph, weight=None) for graph in snapshots],
            "distance-scaled": [c.distance_scaled_betweenness(g, weight=None) for g in snapshots],
        }
        self.notes: list[str] = []
        try:
            walks = [c.random_walk_betweenness(graph, weight=None) for graph in snapshots]
            self.measures["random-walk"] = walks
        except InputError as error:
            self.notes.append(str(error))
        for extra in counted(range(1, rho + 1), "following longer paths"):
            try:
                found = [c.rho_geodesic_betweenness(graph, extra) for graph in snapshots]
            except InputError as error:
                if extra == 1:
                    raise
                self.notes.append(f"it stops at rho {extra - 1}: {str(error).partition(';')[0]}")
                break
            self.measures[f"rho {extra}"] = found
        self.snapshots = len(snapshots)

    @property
    def first(self) -> dict[str, Values]:
        """Each measure in the first snapshot, which all but the experiments over time use."""
        return {name: series[0] for name, series in self.measures.items()}

    def agreement(self) -> pd.DataFrame:
        """Compare each measure with betweenness."""
        rows = []
        for name, values in list(self.first.items())[1:]:
            pair = self.first[BASELINE], values
            moves = np.array(list(c.reclassification(*pair).values()))
            statistics = c.r_squared(*pair), c.kendalls_w(*pair), c.broken_ties(*pair)
            rows.append((name, *statistics, (moves != 0).mean(), moves.max(), -moves.min()))
        names = ["R²", "Kendall's W", "ties broken", "share moved", "most gained", "most lost"]
        return pd.DataFrame(rows, columns=["measure", *names])

    def concordance(self) -> pd.DataFrame:
        """Kendall's W of each two measures."""
        first = self.first
        rows = [[c.kendalls_w(a, b) for b in first.values()] for a in first.values()]
        return pd.DataFrame(rows, index=list(first), columns=list(first))

    def moves(self) -> pd.DataFrame:
        """The positions that each node gains from one measure to the next.

        Each rho is compared with the one below it, and the rest with betweenness.
        """
        first = self.first
        rhos = [name for name in first if name.startswith("rho")]
        steps = [(BASELINE, name) for name in list(first)[1:] if name not in rhos[1:]]
        steps += itertools.pairwise(rhos)
        return pd.DataFrame(
            {f"{a} → {b}": c.reclassification(first[a], first[b]) for a, b in steps}
        )

    def snapshots_in_transit(self) -> pd.DataFrame:
        """By node and measure, the snapshots in which it has a value above 0.

        The nodes come in the order of their betweenness in the first snapshot.
        """
        counts = {name: (pd.DataFrame(series) > 0).sum() for name, series in self.measures.items()}
        start = pd.Series(self.first[BASELINE]).reindex(counts[BASELINE].index)
        return pd.DataFrame(counts).loc[start.sort_values(ascending=False, kind="stable").index]

    def stability(self) -> pd.DataFrame:
        """By node and measure, the most snapshots in a row in which it holds one position."""
        return pd.DataFrame({name: c.rank_stability(each) for name, each in self.measures.items()})


def power_law_graph(exponent: float, rng: np.random.Generator) -> nx.Graph:
    """Draw degrees from a power law, and link the nodes by the rule of Havel and Hakimi."""
    degrees = np.arange(1, POWER_LAW_NODES)
    chances = degrees**-exponent / (degrees**-exponent).sum()
    while True:
        with contextlib.suppress(nx.NetworkXError):  # No graph has these degrees.
            return nx.havel_hakimi_graph(rng.choice(degrees, POWER_LAW_NODES, p=chances).tolist())


def against_random_walks(seed: int) -> tuple[pd.DataFrame, dict[float, nx.Graph]]:
    """On power-law graphs, how far rho is from random-walk betweenness, as a share of all pairs.

    Returns the means over ten graphs of the least and the greatest difference at a node, and one
    of the graphs for each exponent.
    """
    rng = np.random.default_rng(seed)
    rows = []
    examples = {}
    pairs = (POWER_LAW_NODES - 1) * (POWER_LAW_NODES - 2) / 2
    for exponent in counted(EXPONENTS, "measuring power-law graphs"):
        for _ in range(POWER_LAW_GRAPHS):
            examples[exponent] = graph = power_law_graph(exponent, rng)
            walks = pd.Series(c.random_walk_betweenness(graph))
            for rho in POWER_LAW_RHOS:
                gaps = (pd.Series(c.rho_geodesic_betweenness(graph, rho)) - walks).abs() / pairs
                rows.append((exponent, rho, gaps.min(), gaps.max()))
    frame = pd.DataFrame(rows, columns=["exponent", "rho", "least", "greatest"])
    return frame.groupby(["exponent", "rho"]).mean().reset_index(), examples

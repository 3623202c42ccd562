"""Measures how convergence time grows with a network's diameter, on random graphs."""

import random
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd

from analysis.convergence.distance_vector import converge
from analysis.loss.statistics import half_width
from analysis.parallel import cores
from topologies import InputError

MODELS = ("barabasi", "erdos")
TIMES = ("t_nh", "t_sl", "t_l")
_ATTEMPTS = 300


def run_study(
    nodes: int,
    diameters: Sequence[int],
    graphs: int,
    seed: int,
    progress: Callable[[int, int, str], None] = lambda *_: None,
) -> pd.DataFrame:
    """A row for each node of each graph."""
    cases = [(model, d, g) for model in MODELS for d in diameters for g in range(graphs)]

    def measure(case: tuple[str, int, int]) -> pd.DataFrame:
        model, diameter, number = case
        rng = random.Random(f"{seed} {case}")
        result = converge(graph_of_diameter(model, nodes, diameter, rng), rng.getrandbits(32))
        times = {name: getattr(result, name) for name in TIMES}
        return pd.DataFrame({"model": model, "diameter": diameter, "graph": number, **times})

    frames = []
    pool = ThreadPoolExecutor(cores())
    try:
        for case, frame in zip(cases, pool.map(measure, cases), strict=True):
            frames.append(frame)
            progress(len(frames), len(cases), f"{case[0]}, diameter {case[1]}")
    finally:
        pool.shutdown(cancel_futures=True)
    return pd.concat(frames, ignore_index=True)


def summarise(nodes: pd.DataFrame) -> pd.DataFrame:
    """Average the slowest node's times over the graphs, with 99% intervals.

    Also counts the graphs that took longer than the bound which Maccari et al. give.
    """
    graphs = nodes.groupby(["model", "diameter", "graph"]).max().reset_index()
    graphs["slack"] = graphs["t_nh"] + 2 * (graphs["diameter"] - 1) - graphs["t_l"]
    rows = []
    for (model, diameter), group in graphs.groupby(["model", "diameter"]):
        row = {"model": model, "diameter": int(diameter), "graphs": len(group)}
        for name in TIMES:
            row |= {name: group[name].mean(), f"{name}_ci99": half_width(group[name], 0.99)}
        rows.append(
            row | {"t_l_max": group["t_l"].max(), "over_bound": int((group["slack"] < 0).sum())}
        )
    return pd.DataFrame(rows)


def graph_of_diameter(model: str, nodes: int, diameter: int, rng: random.Random) -> nx.Graph:
    """Draw graphs, denser after one too wide and sparser after one too narrow, until one fits."""
    degree = min(max(3 * nodes ** (1 / diameter), np.log(nodes)), nodes / 2)
    for _ in range(_ATTEMPTS):
        if model == "erdos":
            graph = nx.fast_gnp_random_graph(nodes, degree / (nodes - 1), seed=rng)
        else:
            graph = nx.barabasi_albert_graph(nodes, max(1, round(degree / 2)), seed=rng)
        found = _diameter(graph, diameter + 1)
        if found == diameter:
            return graph
        degree = min(degree * 1.12 if found > diameter else degree / 1.12, nodes - 1)
    raise InputError(f"found no connected {model} graph of {nodes} nodes and diameter {diameter}")


def _diameter(graph: nx.Graph, most: int) -> int:
    step = nx.to_scipy_sparse_array(graph, dtype=np.float32)
    reached = np.eye(len(graph), dtype=bool)
    for hops in range(most):
        if reached.all():
            return hops
        reached |= step @ reached.astype(np.float32) > 0
    return most

"""Chooses the picture for the answer to a query."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.report.figures import centrality_figures as figures
from analysis.report.figures import map_figure
from topologies import Topology

_MOST_SIDE_BY_SIDE = 12  # nodes, whose values all fit on a map of half the width


def draw_answer(answer: dict[str, Any], topology: Topology) -> Figure:
    metric = answer["metric"]
    nodes = topology.nodes
    if "sets" in answer:
        added = [topology.label(each["added"]) for each in answer["sets"]]
        return figures.growth(added, [each["value"] for each in answer["sets"]])
    if "monitors" in answer:
        placed = answer["monitors"]
        routers = [topology.index[each["node"]] for each in placed]
        first = placed[0]
        before = first["coverage"] * (1 - first["added"] / (first["sampled"] or 1))
        return figures.monitors(topology, routers, [before, *(m["coverage"] for m in placed)])
    values = answer["values"]
    if "against" in answer:
        pairs = np.array([(answer["against_values"][node], values[node]) for node in nodes])
        if len(nodes) <= _MOST_SIDE_BY_SIDE:
            return figures.side_by_side(topology, pairs[:, ::-1], (metric, answer["against"]))
        labels = [topology.label(node) for node in nodes]
        return figures.against(pairs, labels, (answer["against"], metric), answer["r_squared"])
    points = map_figure.layout(topology)
    if values.keys() == set(nodes):
        return map_figure.draw_map(topology, points, np.array([values[n] for n in nodes]), metric)
    # The two directions of a one-way link are drawn as one line.
    both_ways = [
        values.get(f"{nodes[a]}~{nodes[b]}", 0) + values.get(f"{nodes[b]}~{nodes[a]}", 0)
        for a, b, _ in topology.links
    ]
    return figures.links(topology, points, np.array(both_ways), metric)

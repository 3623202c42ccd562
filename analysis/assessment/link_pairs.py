"""Finds the pairs of links that split a map, though neither does so alone.

Give each link outside a spanning tree a random number, and each link of the tree the exclusive or
of the numbers whose cycles cross it. Two links split the map if and only if their numbers are
equal, but for a chance of one in 2**64. This is known as cycle space sampling.
"""

import random
from collections import defaultdict
from collections.abc import Iterable

import networkx as nx

from analysis.assessment.parts import Inventory


def splitting_sets(inventory: Inventory, among: Iterable[int] | None = None) -> list[list[int]]:
    """List sets of links in which any two split the map, each in the order of its cycle.

    With `among`, the map has only those strands.
    """
    numbers = range(len(inventory.strands)) if among is None else among
    strands = {number: inventory.strands[number] for number in numbers}
    graph = nx.Graph()
    rng = random.Random(0)
    graph.add_edges_from((a, b, {"strand": n}) for n, (a, b) in strands.items())
    tree = [(above, below, graph[above][below]["strand"]) for above, below in nx.dfs_edges(graph)]
    in_tree = {strand for _, _, strand in tree}
    crossing = dict.fromkeys(graph, 0)
    by_number = defaultdict(list)
    for strand, (a, b) in strands.items():
        if strand not in in_tree:
            by_number[number := rng.getrandbits(64)].append(strand)
            crossing[a] ^= number
            crossing[b] ^= number
    for above, below, strand in reversed(tree):
        by_number[crossing[below]].append(strand)
        crossing[above] ^= crossing[below]
    by_number.pop(0, None)  # No cycle crosses these, so each splits the map alone.
    links = {p.strands[0]: n for n, p in enumerate(inventory.parts) if p.kind == "link"}
    sets = ([links[strand] for strand in each if strand in links] for each in by_number.values())
    return [each for each in sets if len(each) > 1]

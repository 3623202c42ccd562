"""A graph that networkx has written, in any of its formats, comes back the same or is refused."""

import json
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest
import scipy.io
from networkx.readwrite import p2g

from topologies import InputError, read_directed_map, read_map

# Names that mean something in some format. A lone link "source target" cannot be told from a
# header, so such pairs are in different lists.
WORDS = [*"abcuvxy", "graph", "cost", "no", "10.0.0.1", "Zürich", "a-b", "7", "-1", "1e3", "NODES"]
NAMES = [*WORDS, "source", "start", "from", "node", "id"], [*WORDS, "target", "end", "to", "r2"]


def as_text(lines):
    return lambda graph, path: path.write_text("\n".join(lines(graph)) + "\n", "utf-8")


def as_json(data):
    return lambda graph, path: path.write_text(json.dumps(data(graph)))


def write_matrix_market(graph, path):
    with path.open("wb") as file:
        scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph))


def write_p2g(graph, path):
    with path.open("wb") as file:
        p2g.write_p2g(nx.convert_node_labels_to_integers(graph), file)


def write_dot(graph, path):
    if "graph" in graph or "node" in graph:
        raise TypeError("pydot leaves such a node out of the file, or writes it as a keyword")
    nx.nx_pydot.write_dot(graph, path)


# Those that must be read, but for a file that could as well be something else.
READ = {
    "edgelist": nx.write_edgelist,
    "bare edgelist": lambda graph, path: nx.write_edgelist(graph, path, data=False),
    "weighted edgelist": nx.write_weighted_edgelist,
    "comma edgelist": lambda graph, path: nx.write_weighted_edgelist(graph, path, delimiter=","),
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "pajek": nx.write_pajek,
    "dot": write_dot,
    "node-link": as_json(nx.node_link_data),
    "pandas edgelist": lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path),
    "pandas adjacency": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "matrix market": write_matrix_market,
}
OTHERS = {
    "adjlist": nx.write_adjlist,
    "multiline adjlist": nx.write_multiline_adjlist,
    "graph6": nx.write_graph6,
    "sparse6": nx.write_sparse6,
    "p2g": write_p2g,
    "network text": as_text(nx.generate_network_text),
    "ascii network text": as_text(lambda graph: nx.generate_network_text(graph, ascii_only=True)),
    "latex": nx.write_latex,
    "adjacency json": as_json(nx.adjacency_data),
    "cytoscape": as_json(nx.cytoscape_data),
    "tree json": as_json(lambda graph: nx.tree_data(graph, next(iter(graph)))),
    "numpy": lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)),
}
WRITERS = READ | OTHERS


def random_graph(rng):
    size = rng.randint(3, 9)
    kind = rng.choice([nx.Graph, nx.DiGraph])
    first = rng.choice([0, 1])
    names = rng.sample(rng.choice([*NAMES, range(first, first + size), range(99)]), size)
    graph = nx.empty_graph(names, kind)
    weights = rng.choice([[], [1, 2, 3], [0.125, 1.5, 1e4]])
    is_tree = rng.random() < 0.3
    for number in range(1, size) if is_tree else range(rng.randint(1, 2 * size)):
        ends = (rng.choice(names[:number]), names[number]) if is_tree else rng.sample(names, 2)
        graph.add_edge(*ends, **({"weight": rng.choice(weights)} if weights else {}))
    return graph


def links(graph, names, weighted):
    ends = tuple if graph.is_directed() else frozenset
    return {
        ends((names[a], names[b])): cost if weighted else 1
        for a, b, cost in graph.edges(data="weight", default=1)
    }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("format", WRITERS)
def test_a_graph_comes_back_the_same_or_is_refused(tmp_path, format, graphs=80):
    rng = random.Random(format)
    path = tmp_path / "map"
    outcomes = Counter()
    for _ in range(graphs):
        graph = random_graph(rng)
        try:
            WRITERS[format](graph, path)
        except (nx.NetworkXException, TypeError):
            continue  # The format cannot hold this graph.
        try:
            topology = read_map(path)
        except InputError as error:
            outcomes[str(error)] += 1
            continue
        outcomes["read"] += 1
        found = read_directed_map(path) if graph.is_directed() else topology.to_networkx()
        numbered = {node: str(k + 1) for k, node in enumerate(graph)}
        names = numbered if format == "matrix market" else {node: str(node) for node in graph}
        labels = {node: topology.label(node) for node in found}
        expected = links(graph, names, format != "bare edgelist")
        assert links(found, labels, True) == expected, path.read_text()
        kept = [node for node in graph if graph.degree[node] or "edgelist" not in format]
        assert sorted(labels.values()) == sorted(names[node] for node in kept), path.read_text()
    assert outcomes and outcomes["read"] >= 0.95 * outcomes.total() * (format in READ), outcomes

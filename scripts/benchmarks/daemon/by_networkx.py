"""Has networkx check a simulation for loops, and for exact routes and load centrality."""

import math

import networkx as nx

from analysis.network import addressing
from testbed.simulation.network import SimulatedNetwork


class LoopCheck:
    """Follows a network's route changes from its start. Clear them after each `check`."""

    def __init__(self, network: SimulatedNetwork, seed: int) -> None:
        self._network = network
        self._seed = seed
        self._towards = [nx.empty_graph(len(network.nodes), nx.DiGraph) for _ in network.nodes]

    def check(self) -> None:
        for time, router, destination, code in self._network.changes:
            graph = self._towards[destination]
            graph.remove_edges_from(list(graph.out_edges(router)))
            for hop in self._network.forwarding.members(code):
                is_loop = nx.has_path(graph, hop, router)
                assert not is_loop, f"seed {self._seed}: a loop at {time:.3f} s"
                graph.add_edge(router, hop)


def check_exact(network: SimulatedNetwork, seed: int, *, shortest: bool) -> None:
    """Wireless routers go by costs of their own measuring, so there any working route will do."""
    graph = nx.from_numpy_array(network.state.costs())
    graph.remove_nodes_from(network.state.failed_routers)
    length = dict(nx.all_pairs_dijkstra_path_length(graph))
    load = dict.fromkeys(graph, 0.0)
    for destination in range(len(network.nodes)):
        flow = dict.fromkeys(graph, 1.0)
        towards = nx.empty_graph(graph, nx.DiGraph)
        for router in graph:
            code = int(network.forwarding.hops[destination, router])
            towards.add_edges_from((router, hop) for hop in network.forwarding.members(code))
        for router in nx.topological_sort(towards):
            hops = list(towards[router])
            best = {
                hop
                for hop, link in graph[router].items()
                if link["weight"] + length[hop].get(destination, math.inf)
                == length[router].get(destination)
            }
            node = network.nodes[router]
            assert node
            every = shortest and node.config.multipath
            whole = set(hops) == best if every else bool(hops) == bool(best)
            allowed = best if shortest else set(graph[router])
            assert whole and set(hops) <= allowed, (
                f"seed {seed}: {router} to {destination} via {hops}"
            )
            for hop in hops:
                flow[hop] += flow[router] / len(hops)
            load[router] += flow[router] - 1 if hops else 0
    for observer in graph:
        status = network.status(observer)
        assert status
        known = {addressing.router_of(bytes.fromhex(k)): v for k, v in status["load"].items()}
        assert known.keys() == length[observer].keys(), f"seed {seed}: {observer} knows {known}"
        for router, value in known.items():
            assert math.isclose(value, load[router], abs_tol=1e-9), f"seed {seed}: LC of {router}"

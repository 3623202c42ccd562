"""Seeded simulations of random failures, returns and packet loss.

Fails if a forwarding loop ever exists, or if routes and LC do not become exact afterwards.
Both are judged by networkx, not by our own analysis.
"""

import argparse
import functools
import math
import random
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import networkx as nx
import numpy as np

from agents.policies import POLICIES
from analysis.network.events import RESET_ALL, Alteration, Event
from analysis.network.faults import ACTIONS
from testbed.experiment import addressing
from testbed.experiment.packets.data_traffic import Traffic
from testbed.experiment.packets.patterns import every_pair_in_turn, paced
from testbed.scenario.plan import make_plan
from testbed.scenario.settings import Scenario
from testbed.simulation.network import SimulatedNetwork
from topologies import Link, Topology

_HEALING_TIME = 60.0
_PACKETS_A_SECOND = 400


def set_loss(network: SimulatedNetwork, loss: float) -> None:
    adjacency = enumerate(network.state.map.topology.adjacency)
    changes = [Alteration(router, n, "loss", loss) for router, links in adjacency for n in links]
    network.apply(Event(0, ACTIONS["change"], alterations=tuple(changes)))


def simulate(seed: int, wireless: bool = False) -> int:
    """Raises AssertionError on a violation; returns the number of route changes checked."""
    rng = random.Random(seed)
    size = rng.randint(5, 16)
    policy = rng.choice(list(POLICIES))
    network = _boot(seed, rng, size, {"wireless": wireless}, policy)
    _play_faults(network, rng)
    if rng.random() < 0.5:
        network.apply(RESET_ALL)
    set_loss(network, 0.0)
    # A router that measures loss needs minutes to tell a slight one from none.
    measures_loss = wireless or POLICIES[policy].confirm
    network.advance(network.now() + _HEALING_TIME * (3 if measures_loss else 1))
    LoopCheck(network, seed).check()
    check_exact(network, seed, shortest=not wireless)
    return len(network.changes)


def simulate_bad_links(seed: int) -> int:
    """Run `best` on wires or radios that stall. They never heal, so only loops are looked for."""
    rng = random.Random(seed)
    links = {
        "medium": rng.choice(["wire", "radio"]),
        "delay": rng.choice([0.001, 0.001, 0.05, 0.15]),
        "outage_every": rng.choice([15, 60]),
        "outage_seconds": rng.choice([0.3, 0.5, 1, 3]),
        "outage": rng.choice(["drop", "hold"]),
    }
    network = _boot(seed, rng, rng.randint(4, 10), links, "best")
    if rng.random() < 0.25:
        pairs = every_pair_in_turn(len(network.nodes), np.random.default_rng(seed))
        network.traffic = Traffic(paced(pairs, _PACKETS_A_SECOND), 0.0)
    _play_faults(network, rng, mean_gap=1.5)
    LoopCheck(network, seed).check()
    return len(network.changes)


def _boot(
    seed: int, rng: random.Random, size: int, links: dict[str, Any], policies: str
) -> SimulatedNetwork:
    graph = nx.random_labeled_tree(size, seed=seed)
    graph.add_edges_from(rng.sample(range(size), 2) for _ in range(rng.randint(1, size)))
    most = rng.choice([1, 4])
    edges = tuple(Link(min(edge), max(edge), rng.randint(1, most)) for edge in graph.edges)
    topology = Topology(f"chaos-{seed}", tuple(map(str, range(size))), edges)
    scenario = Scenario.model_validate(
        {
            "maps": "-",
            "backend": "sim",
            "failures": "none",
            "seed": seed,
            "policies": policies,
            "multipath": rng.random() < 0.3,
            "links": {"jitter": rng.choice([0.0005, 0.02]), **links},
        }
    )
    return SimulatedNetwork(make_plan(scenario, topology), 0)


def _play_faults(network: SimulatedNetwork, rng: random.Random, mean_gap: float = 3.0) -> None:
    size = len(network.nodes)
    links = network.state.map.topology.links
    loss = rng.choice([0, 0.01, 0.05, 0.2, 0.4])
    set_loss(network, loss)
    # A router that restarts has forgotten what it advertised, and Babel is then loop-free only
    # if its neighbours hear its first retraction. So restarts come without loss.
    lossless = not loss and network.outages.next_at == math.inf
    actions = ["silence", "silence", "carrier", "restore", "restore"]
    for _ in range(12):
        network.advance(network.now() + rng.expovariate(1 / mean_gap))
        action = rng.choice(actions)
        is_whole = not (network.state.failed_routers or network.state.blocked())
        if action == "restore":
            network.apply(RESET_ALL)
            set_loss(network, loss)
        elif lossless and is_whole and rng.random() < 0.5:
            router = (rng.randrange(size),)
            network.apply(Event(0, ACTIONS[rng.choice(["stop", "crash"])], router))
            network.advance(network.now() + rng.expovariate(1 / 2))
            network.apply(Event(0, ACTIONS["restore"], router))
            network.advance(network.now() + 0.1)
        elif rng.random() < 0.5:
            network.apply(
                Event(0, ACTIONS[action], tuple(rng.sample(range(size), rng.randint(1, 2))))
            )
        else:
            failed = tuple(rng.sample(range(len(links)), 2))
            one_way = action == "silence" and rng.random() < 0.3
            senders = tuple(rng.choice(links[link][:2]) for link in failed) if one_way else ()
            network.apply(Event(0, ACTIONS[action], links=failed, senders=senders))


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--wireless", action="store_true")
    kind.add_argument("--bad-links", action="store_true", help=simulate_bad_links.__doc__)
    options = parser.parse_args()
    healing = functools.partial(simulate, wireless=options.wireless)
    with ProcessPoolExecutor() as pool:
        each = simulate_bad_links if options.bad_links else healing
        changes = sum(pool.map(each, range(options.count), chunksize=10))
    verdict = "no loop" if options.bad_links else "no loop; routes and LC exact"
    print(f"{options.count} simulations, {changes:,} route changes: {verdict}")


if __name__ == "__main__":
    main()

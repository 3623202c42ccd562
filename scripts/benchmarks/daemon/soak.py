"""A simulated day under `best`, with random failures, restarts, stalls and grey links.

Fails if a forwarding loop ever exists, or if routes and LC are not exact once all has healed.
Memory is counted in Python's blocks after each hour, at the same calm moment of its faults.
"""

import argparse
import gc
import random
import sys
from typing import NamedTuple

from agents.babel.sharing import DAEMON_MEMORY, remember_up_to
from analysis.network.events import RESET_ALL, Alteration, Event
from analysis.network.faults import ACTIONS
from scripts.benchmarks.daemon.by_networkx import LoopCheck, check_exact
from testbed.scenario.plan import make_plan
from testbed.scenario.settings import Scenario
from testbed.simulation.network import SimulatedNetwork
from topologies import read_map

_HOUR = 3600.0
_CALM = 660.0  # ends each hour; a link that was measured as grey is probed again within it
_MEAN_GAP = 30.0
_MEAN_LENGTH = 90.0
_GREY = [
    ("loss", 0.1),
    ("loss", 0.5),
    ("unicast_loss", 1.0),
    ("multicast_loss", 1.0),
    ("mtu", 1280),
]
_OF_ROUTERS = ["silence", "carrier", "stop", "crash"]
_OF_LINKS = ["silence", "carrier"]


class Day(NamedTuple):
    faults: int
    changes: int
    blocks: list[int]  # by hour


def _draw_fault(network: SimulatedNetwork, rng: random.Random) -> Event:
    links = network.state.map.topology.links
    dice = rng.random()
    if dice < 0.3:
        return Event(0, ACTIONS[rng.choice(_OF_ROUTERS)], (rng.randrange(len(network.nodes)),))
    a, b, _ = links[link := rng.randrange(len(links))]
    if dice < 0.6:
        return Event(0, ACTIONS[rng.choice(_OF_LINKS)], links=(link,))
    ways = rng.sample([(a, b), (b, a)], rng.randint(1, 2))
    key, value = rng.choice(_GREY)
    changes = tuple(Alteration(*way, key, value) for way in ways)
    return Event(0, ACTIONS["change"], links=(link,), alterations=changes)


def _play_an_hour(network: SimulatedNetwork, rng: random.Random) -> int:
    """Let faults come and go, several at a time. Return how many there were."""
    end = network.now() + _HOUR
    count = 0
    ending: dict[tuple[tuple[int, ...], tuple[int, ...]], float] = {}  # by routers and links
    while (begins := network.now() + rng.expovariate(1 / _MEAN_GAP)) < end - _CALM:
        for target in sorted(ending, key=ending.__getitem__):
            if ending[target] < begins:
                network.advance(ending.pop(target))
                network.apply(Event(0, ACTIONS["restore"], *target))
        network.advance(begins)
        fault = _draw_fault(network, rng)
        if (target := (fault.routers, fault.links)) not in ending:
            network.apply(fault)
            ending[target] = begins + rng.expovariate(1 / _MEAN_LENGTH)
            count = count + 1
    network.apply(RESET_ALL)
    network.advance(end)
    return count


def soak(source: str, hours: int, seed: int) -> Day:
    rng = random.Random(seed)
    topology = read_map(source).largest_component()
    stalling = rng.sample(topology.links, max(len(topology.links) // 10, 1))
    pairs = [[topology.nodes[a], topology.nodes[b]] for a, b, _ in stalling]
    stalls = {"links": pairs, "outage_every": 300, "outage_seconds": 0.5, "outage": "hold"}
    keys = {"maps": source, "backend": "sim", "failures": "none", "policies": "best", "seed": seed}
    scenario = Scenario.model_validate(keys | {"links": {"named": [stalls]}})
    network = SimulatedNetwork(make_plan(scenario, topology), 0)
    remember_up_to(DAEMON_MEMORY)  # a simulation's larger cache would take days to fill
    loops = LoopCheck(network, seed)
    faults = 0
    changes = 0
    blocks = list[int]()
    for _ in range(hours):
        faults += _play_an_hour(network, rng)
        loops.check()
        changes += len(network.changes)
        network.changes.clear()
        network.outages.redraw(f"hour {len(blocks)}", network.now())
        for node in filter(None, network.nodes):
            node.transitions.clear()  # as the daemon does, when it logs them
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    # The stalls never end, so this waits for a minute without one.
    while True:
        network.changes.clear()
        network.advance(network.now() + 60)
        if not network.changes:
            break
        loops.check()
    check_exact(network, seed, shortest=True)
    return Day(faults, changes, blocks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    day = soak(options.map, options.hours, options.seed)
    print(f"{day.faults:,} faults, {day.changes:,} route changes: no loop; routes and LC exact")
    print("blocks of memory after each hour, less the first:")
    print(*(blocks - day.blocks[0] for blocks in day.blocks), f"(of {day.blocks[0]:,})")


if __name__ == "__main__":
    main()

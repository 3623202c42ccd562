"""Our next hops against those of real OSPF daemons, on random networks with several areas.

The map is read from the daemons' own databases. The routes to each router and the default route
are compared at rest, and again after a link or a router has failed silently.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from analysis.network.paths.layers import Layers, cables_of
from analysis.network.paths.routes import protocol_routes
from patches import frr
from patches.namespaces import entered
from patches.stock import find_program
from testbed.emulation.host.sandbox import fork_into_sandbox, mount_private_filesystems
from topologies import read_map

_SCRATCH = Path("/run/lab")
_DEFAULT = 0  # Routers are numbered from 1.
_STILL = 8  # OSPF holds an advertisement back for 5 s, so routes are final after so many.
_LONGEST_WAIT = 90
_AT_ONCE = 6

# By router and destination, the neighbours that it sends to.
Hops = dict[tuple[int, int], set[int]]


class Wire(NamedTuple):
    area: int
    costs: dict[int, int]  # Each of its two routers has one.


class Network(NamedTuple):
    wires: list[Wire]
    homes: dict[int, int]  # The area of each router's address.
    gateways: dict[int, tuple[int, int]]  # Each has the type and the metric of its default route.
    failure: tuple[int, ...]  # It is one router, or the two ends of a link.


class Outcome(NamedTuple):
    routes: int
    differences: list[str]
    not_shortest: int  # So many of the daemons' routes are not the shortest on the map.


def random_network(seed: int) -> Network:
    rng = random.Random(seed)
    members = [list(range(1, rng.randint(4, 5)))]
    size = len(members[0])
    for _ in range(rng.randint(1, 2)):
        inner = range(size + 1, (size := size + rng.randint(2, 3)) + 1)
        members.append([*rng.sample(members[0], 2), *inner])
    wires: dict[frozenset[int], Wire] = {}
    for area, routers in enumerate(members):
        ring = rng.sample(routers, len(routers))
        pairs = [*pairwise(ring), *(rng.sample(routers, 2) for _ in range(2))]
        for pair in pairs:
            costs = {router: rng.choice([10, 10, 20, 30, 70]) for router in pair}
            wires.setdefault(frozenset(pair), Wire(area, costs))
    areas = {r: [w.area for w in wires.values() if r in w.costs] for r in range(1, size + 1)}
    kinds = [(1, 5), (1, 25), (1, 60), (2, 10), (2, 10), (2, 50)]
    return Network(
        list(wires.values()),
        {router: rng.choice(own) for router, own in areas.items()},
        dict(zip(rng.sample(list(areas), 3), rng.sample(kinds, 3), strict=True)),
        rng.choice([*(tuple(sorted(ends)) for ends in wires), *((router,) for router in areas)]),
    )


def _run(command: str, *more: object, text: str | None = None) -> str:
    words = [*command.split(), *map(str, more)]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, input=text).stdout


class Lab:
    """One network of FRR or BIRD routers, each in a namespace."""

    def __init__(self, seed: int, daemon: str) -> None:
        self.network = network = random_network(seed)
        self._name = f"{daemon}{seed}"
        self._is_frr = daemon == "frr"
        self._processes: list[subprocess.Popen[bytes]] = []
        lines = [f"netns add {self._space(router)}" for router in network.homes]
        for a, b in (wire.costs for wire in network.wires):
            lines.append(
                f"link add to{b} netns {self._space(a)} type veth peer to{a} netns {self._space(b)}"
            )
        _run("ip -batch -", text="\n".join(lines))
        for router in network.homes:
            lines = ["link set lo up", f"address add 192.0.2.{router}/32 dev lo"]
            for number, neighbour, _ in self._ports(router):
                lines.append(f"address add 10.0.{number}.{router}/24 dev to{neighbour}")
                lines.append(f"link set to{neighbour} up")
            _run(f"ip -n {self._space(router)} -batch -", text="\n".join(lines))
            self._folder(router).mkdir()
            self._start_frr(router) if self._is_frr else self._start_bird(router)

    def stop(self) -> None:
        for process in self._processes:
            process.kill()
            process.wait()

    def fail(self) -> None:
        """Drop all that the failed router or link would pass, and keep the carriers."""
        router, *other = self.network.failure
        device = f"to{other[0]}" if other else "to*"
        chains = (
            f'chain {hook} {{ type filter hook {hook} priority 0; {side}ifname "{device}" drop; }};'
            for hook, side in (("input", "i"), ("output", "o"))
        )
        _run(f"ip netns exec {self._space(router)} nft", f"table ip cut {{ {' '.join(chains)} }}")

    def save_databases(self) -> Path:
        """Join the answers of all routers, as none need be in all areas."""
        answers = []
        for folder in map(self._folder, self.network.homes):
            if self._is_frr:
                asked = (f"-cshow ip ospf database {kind}" for kind in ("router", "external"))
                answers.append(_run(f"vtysh --vty_socket {folder}", *asked))
            else:
                answers.append(_run(f"birdc -s {folder}/ctl show ospf state"))
        (path := _SCRATCH / f"{self._name}.txt").write_text("".join(answers))
        return path

    def hops(self) -> Hops:
        """Read the kernels' routes. A gateway's own default route is no matter of OSPF."""
        found = {}
        for router in self.network.homes:
            for route in json.loads(_run(f"ip -n {self._space(router)} -j route")):
                devices = {each.get("dev", "") for each in route.get("nexthops", [route])}
                neighbours = {int(name[2:]) for name in devices if name.startswith("to")}
                if route["dst"] == "default" and router not in self.network.gateways:
                    found[router, _DEFAULT] = neighbours
                elif route["dst"].startswith("192.0.2."):
                    found[router, int(route["dst"].rpartition(".")[2])] = neighbours
        return {key: neighbours for key, neighbours in found.items() if neighbours}

    def _space(self, router: int) -> str:
        return f"{self._name}-{router}"

    def _folder(self, router: int) -> Path:
        return _SCRATCH / self._space(router)

    def _ports(self, router: int) -> Iterator[tuple[int, int, Wire]]:
        for number, wire in enumerate(self.network.wires):
            if router in wire.costs:
                yield number, sum(wire.costs) - router, wire

    def _start(self, router: int, *command: object) -> None:
        with entered(Path("/run/netns", self._space(router))):
            quiet = subprocess.DEVNULL
            process = subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet)
        self._processes.append(process)

    def _start_frr(self, router: int) -> None:
        text = f"interface lo\n ip ospf area {self.network.homes[router]}\n"
        for _, neighbour, wire in self._ports(router):
            settings = f"area {wire.area}", f"cost {wire.costs[router]}", "network point-to-point"
            text += f"interface to{neighbour}\n"
            for setting in (*settings, "hello-interval 1", "dead-interval 4"):
                text += f" ip ospf {setting}\n"
        text += f"router ospf\n ospf router-id 192.0.2.{router}\n timers lsa min-arrival 0\n"
        if route := self.network.gateways.get(router):
            text += " default-information originate always metric-type {} metric {}\n".format(
                *route
            )
        for daemon, content in (("zebra", ""), ("ospfd", text)):
            (path := self._folder(router) / f"{daemon}.conf").write_text(content)
            self._start(router, frr.PROGRAMS + daemon, *frr.OSPF.arguments(path))
            while not path.with_name("zserv").exists():
                time.sleep(0.01)

    def _start_bird(self, router: int) -> None:
        areas = {self.network.homes[router]: 'interface "lo" { stub; }; '}
        for _, neighbour, wire in self._ports(router):
            settings = f"cost {wire.costs[router]}; hello 1; retransmit 2; type ptp;"
            areas[wire.area] = (
                areas.get(wire.area, "") + f'interface "to{neighbour}" {{ {settings} }}; '
            )
        blocks = " ".join(f"area {area} {{ {ports} }};" for area, ports in areas.items())
        text = f"router id 192.0.2.{router};\nprotocol device {{}}\n"
        text += "protocol kernel { merge paths on; ipv4 { export all; }; }\n"
        export = "none"
        if route := self.network.gateways.get(router):
            text += "protocol static { ipv4 { preference 200; }; route 0.0.0.0/0 unreachable; }\n"
            export = "filter {{ ospf_metric{} = {}; accept; }}".format(*route)
        # Its default leaves out equal default routes to further gateways.
        text += f"protocol ospf {{ merge external yes; ipv4 {{ export {export}; }}; {blocks} }}\n"
        (path := self._folder(router) / "conf").write_text(text)
        self._start(router, find_program("bird"), "-f", "-c", path, "-s", path.with_name("ctl"))


def _our_hops(path: Path, failure: tuple[int, ...]) -> Hops:
    topology = read_map(path)
    numbers = [int(node.rpartition(".")[2]) for node in topology.nodes]
    cables = cables_of(topology)
    failed = [
        place
        for place, (a, b, _) in enumerate(cables)
        if failure and {*failure} <= {numbers[a], numbers[b]}
    ]
    gateways = [topology.index[node] for node in topology.gateways]
    routes = protocol_routes(Layers(topology, cables), gateways, failed)
    return {
        (router, destination): {numbers[each] for each in routes.neighbours(code)}
        for destination, row in zip([*numbers, _DEFAULT], routes.table.tolist(), strict=True)
        for router, code in zip(numbers, row, strict=True)
        if routes.members(code)
    }


def _count_not_shortest(network: Network, hops: Hops) -> int:
    graph = nx.DiGraph()
    for wire in network.wires:
        graph.add_weighted_edges_from((a, sum(wire.costs) - a, c) for a, c in wire.costs.items())
    length = dict(nx.all_pairs_dijkstra_path_length(graph))

    def is_shortest(router: int, hop: int, destination: int) -> bool:
        goals = [destination] if destination else list(network.gateways)
        by_hop, least = (min(length[start][goal] for goal in goals) for start in (hop, router))
        return bool(graph[router][hop]["weight"] + by_hop == least)

    return sum(not is_shortest(key[0], min(used), key[1]) for key, used in hops.items())


def _settled_hops(labs: list[Lab], least: float) -> list[Hops]:
    began = changed_at = time.monotonic()
    hops: list[Hops] = []
    while (now := time.monotonic()) < began + _LONGEST_WAIT:
        if hops != (hops := [lab.hops() for lab in labs]):
            changed_at = now
        if now > max(changed_at + _STILL, began + least):
            break
        time.sleep(2)
    return hops


def compare(seeds: list[int], daemon: str) -> list[Outcome]:
    """Run these networks side by side. Call it in a sandbox, after `prepare`."""
    labs = [Lab(seed, daemon) for seed in seeds]
    at_rest = _settled_hops(labs, 10)
    paths = [lab.save_databases() for lab in labs]
    for lab in labs:
        lab.fail()
    outcomes = []
    for lab, path, *theirs in zip(labs, paths, at_rest, _settled_hops(labs, 10), strict=True):
        lab.stop()
        differences = []
        for failure, hops in zip(((), lab.network.failure), theirs, strict=True):
            ours = _our_hops(path, failure)
            differences += [
                f"{path.stem}, failed {failure}: from {key[0]} to {key[1] or 'a gateway'} it has "
                f"{hops.get(key)}, and we have {ours.get(key)}"
                for key in sorted(hops.keys() | ours.keys())
                if hops.get(key) != ours.get(key)
            ]
        routes = sum(map(len, theirs))
        outcomes.append(Outcome(routes, differences, _count_not_shortest(lab.network, theirs[0])))
    return outcomes


def prepare() -> None:
    mount_private_filesystems()
    _SCRATCH.mkdir()
    frr.prepare_sandbox(_SCRATCH)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("daemon", choices=["frr", "bird"])
    parser.add_argument("--networks", type=int, default=30)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--at-once", type=int, default=_AT_ONCE)
    options = parser.parse_args()
    if child := fork_into_sandbox():
        sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    prepare()
    seeds = list(range(options.first, options.first + options.networks))
    outcomes = []
    for start in range(0, len(seeds), options.at_once):
        outcomes += compare(seeds[start : start + options.at_once], options.daemon)
    print(*(line for each in outcomes for line in each.differences), sep="\n")
    print(
        f"{sum(not each.differences for each in outcomes)} of {len(outcomes)} networks agree. "
        f"{sum(len(each.differences) for each in outcomes)} of "
        f"{sum(each.routes for each in outcomes):,} routes differ. At rest "
        f"{sum(each.not_shortest for each in outcomes):,} are not the shortest."
    )


if __name__ == "__main__":
    main()

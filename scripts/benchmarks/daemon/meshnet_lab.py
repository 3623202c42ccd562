"""Sets our count of babeld's traffic beside the one that meshnet-lab has published.

Their test `scalability1` of 2024 runs babeld without any configuration on a grid of 49 nodes. Each
has one interface, and an address made from its MAC address. After a minute they read the kernels'
counters for five minutes, in which they send 49 pings.
"""

import argparse
import json
import random
import tempfile
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import networkx as nx

import loadmesh

_PUBLISHED = 1_985_288 / 300.628, 6_084 / 300.628  # octets and packets a second
_MAP = "grid:7x7"
_WARM_UP = 60


def _keys(program: str, daemon: str, addresses: str) -> dict[str, Any]:
    bare = [program, "-I", "", "-S", "{folder}/state", "{interfaces}"]
    return {
        "daemon": {"adapter": {"like": "babeld", "program": program}, "bare": {"command": bare}},
        "daemons": daemon,
        "policies": "uniform",
        "addresses": addresses,
        "links": {"medium": "radio"},
        "timers": {"hello": 4},
    }


def _as_we_count(keys: dict[str, Any], seconds: float) -> tuple[float, float]:
    scenario = loadmesh.Scenario(maps=[_MAP], failures=["none"], window=seconds, **keys)
    with tempfile.TemporaryDirectory() as folder:
        (arm,) = loadmesh.run(scenario, folder, report=False).summary["arms"]
    return arm["control_bytes_per_second"], arm["control_packets_per_second"]


def _as_they_count(keys: dict[str, Any], seconds: float) -> tuple[float, float]:
    with loadmesh.boot(_MAP, **keys) as network:
        graph = network.topology.to_networkx()

        def sent() -> tuple[float, ...]:
            answers = (network.on(node, "ip -json -stats link").stdout for node in graph)
            ports = [
                each for text in answers for each in json.loads(text) if each["ifname"] != "lo"
            ]
            counts = [port["stats64"]["tx"] for port in ports]
            return network.now, *(sum(c[unit] for c in counts) for unit in ("bytes", "packets"))

        network.sleep(max(_WARM_UP - network.now, 0))
        before = sent()
        for source, destination in random.Random(0).sample(list(nx.non_edges(graph)), len(graph)):
            network.on(source, f"ping -c 1 @{destination}", check=True)
            network.sleep(seconds / len(graph))
        time, octets, packets = (end - start for start, end in zip(before, sent(), strict=True))
    return octets / time, packets / time


def measure(program: str = "babeld", seconds: float = 300) -> dict[str, tuple[float, float]]:
    """Return the octets and packets a second, with one more step towards their set-up each time."""
    steps = {
        "our adapter and addresses": (_as_we_count, "adapter", "compact"),
        "with scattered addresses": (_as_we_count, "adapter", "scattered"),
        "and without a configuration": (_as_we_count, "bare", "scattered"),
        "and by the kernels' counters, with pings": (_as_they_count, "bare", "scattered"),
    }
    with ThreadPoolExecutor(len(steps)) as pool:
        started = {
            name: pool.submit(count, _keys(program, *set_up), seconds)
            for name, (count, *set_up) in steps.items()
        }
    return {name: each.result() for name, each in started.items()} | {"published": _PUBLISHED}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default="babeld", help="they ran babeld 1.13.1")
    parser.add_argument("--seconds", type=float, default=300)
    for name, (octets, packets) in measure(**vars(parser.parse_args())).items():
        print(f"{name:45}{octets:8,.0f} bytes/s{packets:8.1f} packets/s")


if __name__ == "__main__":
    main()

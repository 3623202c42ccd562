"""`abc count` beside scapy's dissection and tshark's count, and one simulated interval of a map."""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.utils import PcapReader, RawPcapWriter

from analysis.abc import Activity
from analysis.abc.simulated import SimulatedTraffic
from scripts.benchmarks.speed.timing import best_seconds
from topologies import read_map

_PACKETS = 1_000_000


def write_capture(path: Path) -> None:
    rng = random.Random(0)
    ether = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
    frame = bytes(
        ether / IP(src="198.18.0.1", dst="198.19.0.1") / UDP(sport=9, dport=9) / bytes(64)
    )
    with RawPcapWriter(str(path), linktype=1) as writer:
        writer.write_header(None)
        for _ in range(_PACKETS):
            source, destination = (rng.randrange(600).to_bytes(2) for _ in range(2))
            writer.write_packet(frame[:28] + source + frame[30:32] + destination + frame[34:], 0, 0)


def time_capture() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_capture(path := Path(folder, "million.pcap"))
        start = time.perf_counter()
        command = [sys.executable, "-m", "testbed", "abc", "count", str(path), "--json"]
        result = json.loads(subprocess.check_output(command))
        ours = time.perf_counter() - start
        with PcapReader(str(path)) as reader:
            scapy = best_seconds(lambda: {(p[IP].src, p[IP].dst) for p in reader}, 1)
        fields = ["-T", "fields", "-e", "ip.src", "-e", "ip.dst"]
        exact = len(
            set(subprocess.check_output(["tshark", "-n", "-r", path, *fields]).splitlines())
        )
    print(f"abc count {ours:.1f} s with start-up, scapy {scapy:.0f} s ({scapy / ours:.0f}x)")
    print(f"ABC {result['abc']:,.0f}, tshark {exact:,} ({result['abc'] / exact - 1:+.2%})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    topology = read_map(parser.parse_args().map, weight="none")
    traffic = SimulatedTraffic(topology)
    rng = np.random.default_rng(0)
    everyone = range(len(topology.nodes))
    interval = best_seconds(lambda: traffic.interval(Activity(), 200_000, rng).estimates(everyone))
    paths = best_seconds(lambda: SimulatedTraffic(topology), 1)
    print(
        f"200,000 transactions with every router's sketch: {interval:.2f} s; "
        f"the paths, once: {paths:.2f} s"
    )
    time_capture()


if __name__ == "__main__":
    main()

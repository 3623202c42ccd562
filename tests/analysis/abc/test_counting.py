"""Flow counts of captures, against tshark, and stored sketches."""

import gzip
import os
import random
import shutil
import subprocess
from collections import Counter

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrHopByHop
from scapy.layers.l2 import ARP, CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether
from scapy.utils import PcapNgWriter, wrpcap

from analysis.abc import count_capture, read_sketch
from tests.helpers import STORED, loadmesh, loadmesh_json
from topologies import InputError

MACS = {"src": "02:00:00:00:00:01", "dst": "02:00:00:00:00:02"}
V4, V6 = {"src": "192.0.2.1", "dst": "192.0.2.2"}, {"src": "2001:db8::1", "dst": "2001:db8::2"}
PACKETS = [
    IP(**V4) / TCP(sport=1, dport=80),
    IP(**V4) / TCP(sport=2, dport=80),
    IP(**V4) / TCP(dport=443),
    IP(**V4, frag=9, proto=6) / b"no header here",
    IP(src=V4["dst"], dst=V4["src"]) / ICMP(),
    IPv6(**V6) / UDP(dport=9),
    IPv6(**V6) / IPv6ExtHdrHopByHop() / UDP(dport=9),
    IPv6(**V6) / TCP(dport=9),
    IPv6(src="fe80::1", dst="ff02::1:6") / UDP(sport=6696, dport=6696),
]
FRAMINGS = {
    "ethernet": (1, lambda packet: Ether(**MACS) / packet),
    "two vlans": (1, lambda packet: Ether(**MACS) / Dot1AD() / Dot1Q() / packet),
    "cooked": (113, lambda packet: CookedLinux() / packet),
    "cooked 2": (276, lambda packet: CookedLinuxV2() / packet),
    "raw": (101, bytes),
}


def estimate(path, **options):
    return round(count_capture(path, **options).sketch.estimate)


@pytest.mark.parametrize("framing", FRAMINGS)
@pytest.mark.parametrize("byte_order", "<>")
def test_pairs_and_features_are_counted_on_every_link_type(tmp_path, framing, byte_order):
    (link_type, frame), path = FRAMINGS[framing], tmp_path / "capture"
    wrpcap(
        str(path),
        [frame(p) for p in PACKETS],
        linktype=link_type,
        endianness=byte_order,
        gz=byte_order == ">",
    )
    assert estimate(path) == 3
    assert estimate(path, features=["protocol"]) == 4
    assert estimate(path, features=["protocol", "port"]) == 6
    assert estimate(path, own=["192.0.2.2"]) == 1


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    rng, path = random.Random(0), tmp_path_factory.mktemp("capture") / "many.pcapng"
    template = bytes(Ether(**MACS) / IP(**V4) / UDP(sport=9, dport=9))
    with PcapNgWriter(str(path)) as writer:
        writer.write(Ether(**MACS) / ARP(hwsrc=MACS["src"], psrc="192.0.2.1"))
        for _ in range(20_000):
            ends = bytes([192, 0, 2, rng.randrange(120), 198, 51, 100, rng.randrange(120)])
            writer.write_packet(template[:26] + ends + template[34:], sec=0)
    return path


def test_the_count_agrees_with_tshark(many):
    if not shutil.which("tshark") and not os.environ.get("CI"):
        pytest.skip("needs tshark")
    command = [
        "tshark",
        "-n",
        "-r",
        many,
        "-Y",
        "ip",
        "-T",
        "fields",
        "-e",
        "ip.src",
        "-e",
        "ip.dst",
    ]
    distinct = len(set(subprocess.check_output(command).splitlines()))
    result = loadmesh_json("abc", "count", many)
    assert result["bounds"][0] < distinct < result["bounds"][1]
    assert (result["packets"], result["counted"]) == (20_001, 20_000)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_truncated_capture_gives_the_count_so_far(many, tmp_path, pack):
    data = pack(many.read_bytes())
    (tmp_path / "cut").write_bytes(data[: len(data) // 2 + 1])
    result = count_capture(tmp_path / "cut")
    assert 9000 < result.packets < 11_000 and "cut short" in result.warnings[0]
    assert 0.5 < result.sketch.estimate / estimate(many) < 0.8


def test_a_damaged_capture_never_crashes(many, tmp_path):
    wrpcap(str(tmp_path / "good"), [Ether(**MACS) / packet for packet in PACKETS])
    rng, outcomes = random.Random(1), Counter()
    for original in (many.read_bytes()[:600], (tmp_path / "good").read_bytes()) * 400:
        data = bytearray(original[: rng.randint(0, 700)])
        for position in rng.sample(range(len(data)), min(len(data), 3)):
            data[position] = rng.choice([0, 1, 12, 255])
        (tmp_path / "bad").write_bytes(data)
        try:
            outcomes[bool(count_capture(tmp_path / "bad").warnings)] += 1
        except InputError:
            outcomes["refused"] += 1
    assert len(outcomes) == 3


def test_stored_sketches_merge_into_the_union(many, tmp_path):
    (tmp_path / "half").write_bytes(many.read_bytes()[:700_000])
    whole = loadmesh_json("abc", "count", many, "--save", tmp_path / "a")
    loadmesh("abc", "count", tmp_path / "half", "--save", tmp_path / "b")
    loadmesh("abc", "count", many, "--features", "port", "--save", tmp_path / "c")
    assert (
        whole["bounds"][0]
        < loadmesh_json("abc", "merge", tmp_path / "a", tmp_path / "b")["abc"]
        < whole["bounds"][1]
    )
    assert (
        "different features"
        in loadmesh("abc", "merge", tmp_path / "a", tmp_path / "c", expect=2).stderr
    )


def test_a_sketch_stored_by_an_earlier_release_opens_and_matches_new_keys(tmp_path):
    stored, features = read_sketch(STORED / "sketch-1.json")
    wrpcap(str(tmp_path / "capture"), [Ether(**MACS) / packet for packet in PACKETS])
    fresh = count_capture(tmp_path / "capture", features=features).sketch
    assert round(stored.estimate) == round(stored.merged(fresh).estimate) == 6

"""Flow counts of captures, against tshark, and stored sketches."""

import gzip
import lzma
import os
import random
import shutil
import subprocess
from collections import Counter

import pytest
from scapy.contrib.mpls import MPLS
from scapy.layers.dot11 import Dot11, Dot11QoS, RadioTap
from scapy.layers.inet import ICMP, IP, TCP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrHopByHop
from scapy.layers.l2 import ARP, LLC, SNAP, CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether
from scapy.layers.ppp import PPPoE
from scapy.utils import PcapNgWriter, wrpcap

from analysis.abc import count_capture, read_sketch
from tests.helpers import STORED, loadmesh, loadmesh_json
from topologies import InputError

MACS = {"src": "02:00:00:00:00:01", "dst": "02:00:00:00:00:02"}
V4 = {"src": "192.0.2.1", "dst": "192.0.2.2"}
V6 = {"src": "2001:db8::1", "dst": "2001:db8::2"}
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
QUESTION = ARP(hwsrc=MACS["src"], psrc="192.0.2.1")
FRAMINGS = {
    "ethernet": (1, lambda packet: Ether(**MACS) / packet),
    "two vlans": (1, lambda packet: Ether(**MACS) / Dot1AD() / Dot1Q() / packet),
    "cooked": (113, lambda packet: CookedLinux() / packet),
    "cooked 2": (276, lambda packet: CookedLinuxV2() / packet),
    "raw": (101, bytes),
    "mpls": (1, lambda packet: Ether(**MACS, type=0x8847) / MPLS(s=0) / MPLS(s=1) / bytes(packet)),
    "pseudowire": (
        1,
        lambda packet: Ether(**MACS) / MPLS(label=99) / bytes(4) / in_ethernet(packet),
    ),
    "pppoe": (1, lambda packet: Ether(**MACS) / Dot1Q() / PPPoE() / in_ppp(packet)),
    "ppp": (9, lambda packet: b"\xff\x03" + in_ppp(packet)),
    "batman unicast": (1, lambda packet: in_batman(0x40, 10, packet)),
    "batman 4 addresses": (1, lambda packet: in_batman(0x42, 18, packet)),
    "batman broadcast": (1, lambda packet: in_batman(0x01, 14, packet)),
    "radiotap": (127, lambda packet: RadioTap() / Dot11(type=2) / LLC() / SNAP() / packet),
    "padded radiotap": (127, lambda packet: PADDED / QOS_DATA / bytes(2) / in_snap(packet)),
    "802.11s": (105, lambda packet: MESH_DATA / bytes([1, 31, *bytes(10)]) / in_snap(packet)),
}
PADDED = RadioTap(present="TSFT+Flags", Flags="pad")
QOS_DATA = Dot11(type=2, subtype=8) / Dot11QoS()
MESH_DATA = Dot11(type=2, subtype=8, FCfield=3) / Dot11QoS(TXOP=1)


def in_ethernet(packet):
    return bytes(Ether(**MACS) / packet)


def in_snap(packet):
    return bytes(LLC() / SNAP() / packet)


def in_ppp(packet):
    return bytes([0, 0x21 if packet.version == 4 else 0x57]) + bytes(packet)


def in_batman(kind, size, packet):
    header = bytes([kind, 15, 50]).ljust(size, b"\1")
    return Ether(**MACS, type=0x4305) / header / in_ethernet(packet)


def tshark(path, *fields):
    if not shutil.which("tshark") and not os.environ.get("CI"):
        pytest.skip("needs tshark")
    wanted = [word for field in fields for word in ("-e", field)]
    command = ["tshark", "-n", "-r", path, "-d", "mpls.label==99,pwethcw", "-T", "fields", *wanted]
    return [line for line in subprocess.check_output(command).splitlines() if line.strip()]


def estimate(path, **options):
    return round(count_capture(path, **options).sketch.estimate)


@pytest.mark.parametrize("framing", FRAMINGS)
@pytest.mark.parametrize("byte_order", "<>")
def test_pairs_and_features_are_counted_on_every_link_type(tmp_path, framing, byte_order):
    link_type, frame = FRAMINGS[framing]
    path = tmp_path / "capture"
    wrpcap(
        str(path),
        [bytes(frame(p)) for p in PACKETS],
        linktype=link_type,
        endianness=byte_order,
        gz=byte_order == ">",
    )
    assert estimate(path) == 3
    assert estimate(path, features=["protocol"]) == 4
    assert estimate(path, features=["protocol", "port"]) == 6
    assert estimate(path, own=["192.0.2.2"]) == 1


@pytest.fixture(scope="module")  # Its tests are in one group, so that it is made only once.
def many(tmp_path_factory):
    rng = random.Random(0)
    path = tmp_path_factory.mktemp("capture") / "many.pcapng"
    template = bytes(Ether(**MACS) / IP(**V4) / UDP(sport=9, dport=9))
    with PcapNgWriter(str(path)) as writer:
        writer.write(Ether(**MACS) / QUESTION)
        for _ in range(20_000):
            ends = bytes([192, 0, 2, rng.randrange(120), 198, 51, 100, rng.randrange(120)])
            writer.write_packet(template[:26] + ends + template[34:], sec=0)
    return path


@pytest.mark.xdist_group("many")
def test_the_count_agrees_with_tshark(many):
    distinct = len(set(tshark(many, "ip.src", "ip.dst")))
    result = loadmesh_json("abc", "count", many)
    assert result["bounds"][0] < distinct < result["bounds"][1]
    assert (result["packets"], result["counted"]) == (20_001, 20_000)
    assert result["skipped"] == {"ARP": 1} and "1 ARP" in result["warnings"][0]


@pytest.mark.parametrize("link_type", [1, 9, 105, 127])
def test_tshark_finds_the_same_packets_in_each_framing(tmp_path, link_type):
    framings = [frame for each, frame in FRAMINGS.values() if each == link_type]
    sent = [IP(src=f"192.0.2.{n}", dst=V4["dst"]) / UDP(sport=9, dport=9) for n in range(9)]
    frames = [bytes(frame(packet)) for frame, packet in zip(framings, sent, strict=False)]
    wrpcap(str(tmp_path / "capture"), frames, linktype=link_type)
    assert len(set(tshark(tmp_path / "capture", "ip.src"))) == len(frames)
    assert estimate(tmp_path / "capture") == len(frames)


def test_skipped_packets_are_counted_by_kind(tmp_path):
    data = RadioTap() / Dot11(type=2) / LLC() / SNAP()
    frames = [
        *(data / packet for packet in (PACKETS[0], PACKETS[5], PACKETS[-1], QUESTION, QUESTION)),
        bytes(data / PACKETS[0])[:-30],
        RadioTap() / Dot11(type=0, subtype=8),
        RadioTap() / Dot11(type=2, FCfield=0x40) / bytes(40),
        RadioTap(present="Flags", Flags="badFCS") / Dot11(type=2) / LLC() / SNAP() / PACKETS[0],
    ]
    wrpcap(str(tmp_path / "capture"), list(map(bytes, frames)), linktype=127)
    result = count_capture(tmp_path / "capture", own=[V6["src"]])
    assert result.skipped == {
        "ARP": 2,
        "own address": 1,
        "Babel": 1,
        "cut short": 1,
        "802.11 without data": 1,
        "encrypted 802.11": 1,
        "802.11 with a bad checksum": 1,
    }
    _, packets, counted, (warning,) = result
    assert (packets, counted) == (9, 1) and warning.startswith("6 packets were skipped: 2 ARP; ")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress])
@pytest.mark.xdist_group("many")
def test_a_truncated_capture_gives_the_count_so_far(many, tmp_path, pack):
    data = pack(many.read_bytes())
    (tmp_path / "cut").write_bytes(data[: len(data) // 2 + 1])
    result = count_capture(tmp_path / "cut")
    assert 9000 < result.packets < 11_000 and "cut short" in result.warnings[0]
    assert 0.5 < result.sketch.estimate / estimate(many) < 0.8


@pytest.mark.xdist_group("many")
def test_a_damaged_capture_never_crashes(many, tmp_path):
    wrpcap(str(tmp_path / "good"), [Ether(**MACS) / packet for packet in PACKETS])
    rng = random.Random(1)
    outcomes = Counter()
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


@pytest.mark.xdist_group("many")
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

"""`loadmesh tune`, and the whole way from running routers to their new timers."""

import itertools
import re
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest
from hypothesis import given

from agents.babel.wire import fields
from analysis.tuning.stakes import without_detour
from patches.stock import find_program
from tests.agents.lab import boxes
from tests.helpers import ROOT, connected_graphs, loadmesh, loadmesh_json, topology_of, wait_for
from topologies import InputError, read_map

HELLO = 0.4
LOADMESHD = f"{sys.executable} -m agents.daemon"
NAMES = "gw.example", "roof", "tower", "barn", "mill", "shed"
# Each wire has its ends, and its cost. The tunnels all use the same two addresses.
WIRES = [
    (("gw.example", "wg0"), ("roof", "wg0"), 96),
    (("mill", "tun1"), ("barn", "tun0"), 150),
    (("gw.example", "eth1.7"), ("mill", "enp0s20f0u1u4c2"), 96),
    (("mill", "eth0"), ("shed", "eth0"), 200),
]
SWITCH = ("roof", "eth0"), ("tower", "br-lan"), ("barn", "eth2")


class Mesh:
    """Six routers with hand-written configurations, as an operator has them."""

    def __init__(self):
        *routers, switch = boxes(len(NAMES) + 1)
        self.routers = dict(zip(NAMES, routers, strict=True))
        self.costs = {name: {} for name in NAMES}
        switch.ip("link add br0 up type bridge mcast_snooping 0")
        for number, (name, interface) in enumerate(SWITCH):
            address = f"fe80::a8bb:ccff:fe00:{number}/64"
            self.routers[name].connect(switch, interface, f"p{number}", [address, None])
            switch.ip(f"link set p{number} master br0")
            self.costs[name][interface] = 96
        for (a, near), (b, far), cost in WIRES:
            addresses = None if near.startswith("e") else ["fe80::1/64", "fe80::2/64"]
            self.routers[a].connect(self.routers[b], near, far, addresses)
            self.costs[a][near] = self.costs[b][far] = cost

    def start_babeld(self, name, *more):
        box = self.routers[name]
        lines = [
            f"interface {interface} type wired rxcost {cost} hello-interval {HELLO}\n"
            for interface, cost in self.costs[name].items()
        ]
        (box.folder / "conf").write_text("".join(lines) + "local-port 33123\nrandom-id true\n")
        state = box.folder / "state"
        return box.start("babeld", "-c", box.folder / "conf", *more, "-I", "", "-S", state)

    def write_bird(self, name, timers=None):
        box = self.routers[name]
        blocks = "".join(
            f'interface "{interface}" {{ rxcost {cost}; hello interval {HELLO * 1000:.0f} ms;\n'
            + (f'include "{timers}/{interface}.conf";\n' if timers else "")
            + "};\n"
            for interface, cost in self.costs[name].items()
        )
        (box.folder / "conf").write_text(
            f"router id 10.0.0.{box.number}; protocol device {{}}\n"
            'protocol direct { ipv6; interface "lo"; } protocol kernel { ipv6 { export all; }; }\n'
            f"protocol babel {{ ipv6 {{ import all; export all; }};\n{blocks}}}\n"
        )

    def start_bird(self, name):
        self.write_bird(name)
        box = self.routers[name]
        box.start("bird", "-f", "-c", box.folder / "conf", "-s", box.folder / "control")

    def start_loadmeshd(self, name):
        tables = [f'name = "{n}"\ncost = {cost}' for n, cost in self.costs[name].items()]
        top = "".join(f"{{{table}}}, ".replace("\n", ", ") for table in tables)
        box = self.routers[name]
        (box.folder / "conf").write_text(
            f'prefixes = ["{box.prefix}/128"]\nstatus_socket = "{box.folder}/socket"\n'
            f"interface = [{top}]\ntimers.hello = {HELLO}\n"
        )
        box.start(sys.executable, "-m", "agents.daemon", "-c", box.folder / "conf")

    def wait_for_routes(self):
        everyone = {box.prefix for box in self.routers.values()}
        wait_for(
            lambda: all(everyone <= {b.prefix, *b.routes()} for b in self.routers.values()), 60
        )

    def collect(self, folder, daemons):
        """Run the manual's own line on each router, until every link is up at both ends."""
        manual = (ROOT / "docs" / "your-network.md").read_text()
        lines = dict(re.findall(r"^# (babeld|BIRD|loadmeshd)\n(.*)", manual, re.M))
        folder.mkdir()

        def is_whole():
            for (name, box), daemon in zip(self.routers.items(), daemons, strict=True):
                own = (
                    f'birdc() {{ {find_program("birdc")} -s {box.folder}/control "$@"; }}; '
                    f'loadmeshd() {{ {LOADMESHD} -c {box.folder}/conf "$@"; }}; '
                )
                (folder / f"{name}.txt").write_text(box.output("bash", "-c", own + lines[daemon]))
            try:
                return not read_map(folder).notes and len(read_map(folder).links) == 7
            except InputError:
                return False

        self.wait_for_routes()
        wait_for(is_whole)

    def announces(self, name, interface, seconds):
        """Wait until a hello with this interval leaves the interface."""
        with self.routers[name].socket(socket.AF_PACKET, socket.SOCK_DGRAM) as wire:
            wire.bind((interface, 3))
            wire.settimeout(10)

            def next_hello():
                data, (_, _, direction, *_) = wire.recvfrom(2000)
                if direction == socket.PACKET_OUTGOING and data[42:44] == (6696).to_bytes(2):
                    hellos = [value for kind, value in fields.tlvs(data[52:]) if kind == 4]
                    return any(abs(int.from_bytes(h[4:6]) - 100 * seconds) < 0.51 for h in hellos)
                return False

            deadline = time.monotonic() + 15
            while not next_hello():
                assert time.monotonic() < deadline, (name, interface, seconds)


def assert_is_the_mesh(network):
    shared = [(a, b, 96) for a, b in itertools.combinations(SWITCH, 2)]
    found = {frozenset(network.nodes[end] for end in link[:2]): link.cost for link in network.links}
    assert sorted(network.nodes) == sorted(NAMES)
    assert found == {frozenset((a[0], b[0])): cost for a, b, cost in WIRES + shared}
    assert network.interfaces == {
        (near[0], far[0]): (near[1],)
        for a, b, _ in WIRES + shared
        for near, far in ((a, b), (b, a))
    }
    on_switch = itertools.permutations([name for name, _ in SWITCH], 2)
    assert network.media == dict.fromkeys(on_switch, "segment:barn eth2")


def tune_from_dumps(mesh, tmp_path, daemon):
    mesh.collect(tmp_path / "dumps", [daemon] * len(NAMES))
    assert_is_the_mesh(read_map(tmp_path / "dumps"))
    options = "--policy", "detour", "--hello", HELLO, "--out", tmp_path / "out"
    tuned = loadmesh_json("tune", tmp_path / "dumps", *options)
    assert (tuned["routers_without_detour"], tuned["links_without_detour"]) == (
        ["mill"],
        [["mill", "shed"]],
    )
    hellos = tuned["interface_hello"]
    assert {name: set(own) for name, own in hellos.items()} == {
        name: set(own) for name, own in mesh.costs.items()
    }
    intervals = [seconds for own in hellos.values() for seconds in own.values()]
    assert sum(1 / each for each in intervals) == pytest.approx(len(intervals) / HELLO)
    assert min(intervals) < 0.8 * HELLO
    return hellos


def assert_applied(mesh, hellos, tmp_path, daemon):
    with ThreadPoolExecutor(12) as pool:
        ends = [(name, *each) for name, own in hellos.items() for each in own.items()]
        list(pool.map(lambda end: mesh.announces(*end), ends))
    mesh.collect(tmp_path / "after", [daemon] * len(NAMES))
    assert_is_the_mesh(read_map(tmp_path / "after"))  # so the operator's own costs have stayed


@pytest.mark.sandbox
def test_from_babelds_dumps_to_new_intervals_on_the_wire(tmp_path):
    mesh = Mesh()
    daemons = [mesh.start_babeld(name) for name in NAMES]
    hellos = tune_from_dumps(mesh, tmp_path, "babeld")
    for name, daemon in zip(NAMES, daemons, strict=True):
        daemon.terminate()
        daemon.wait()
        mesh.start_babeld(name, "-c", tmp_path / f"out/fragments/babeld/{name}.conf")
    assert_applied(mesh, hellos, tmp_path, "babeld")


@pytest.mark.sandbox
def test_from_birds_dumps_to_new_intervals_on_the_wire_and_back(tmp_path):
    mesh = Mesh()
    for name in NAMES:
        mesh.start_bird(name)
    hellos = tune_from_dumps(mesh, tmp_path, "BIRD")
    for name, box in mesh.routers.items():
        mesh.write_bird(name, tmp_path / "out/fragments/bird" / name)
        assert "Reconfigured" in box.output("birdc", "-s", box.folder / "control", "configure")
        assert len(box.routes()) >= len(NAMES) - 1
    assert_applied(mesh, hellos, tmp_path, "BIRD")
    box = mesh.routers["roof"]
    box.output("birdc", "-s", box.folder / "control", "configure", "undo")
    mesh.announces("roof", "wg0", HELLO)


@pytest.mark.sandbox
def test_a_mix_of_daemons_gives_the_same_map_and_a_missing_file_is_reported(tmp_path):
    mesh = Mesh()
    daemons = ["loadmeshd", "babeld", "BIRD", "loadmeshd", "BIRD", "babeld"]
    for name, daemon in zip(NAMES, daemons, strict=True):
        getattr(mesh, f"start_{daemon.lower()}")(name)
    mesh.collect(tmp_path / "dumps", daemons)
    assert_is_the_mesh(read_map(tmp_path / "dumps"))

    (tmp_path / "dumps" / "mill.txt").unlink()
    (tmp_path / "dumps" / "shed.txt").unlink()
    described = loadmesh_json("topology", tmp_path / "dumps")
    assert (described["nodes"], described["links"]) == (5, 6)
    neighbour, distant = described["notes"]
    assert (
        "have no file" in neighbour
        and "00:00:00:00:0a:00:00:05 (heard by barn on tun0)" in neighbour
    )
    assert "1 router-id(s) that no file has" in distant


@given(connected_graphs(most=12))
def test_what_has_no_detour_is_what_brute_force_finds(graph):
    def cut_off(routers, links):
        rest = nx.restricted_view(graph, routers, links)
        return len(rest) - max(map(len, nx.connected_components(rest)))

    routers, links = without_detour(topology_of(graph))
    assert routers == {node: count for node in graph if (count := cut_off([node], []))}
    assert {frozenset(link): count for link, count in links.items()} == {
        frozenset(link): count for link in graph.edges if (count := cut_off([], [link]))
    }


def test_names_stay_text_in_the_page_and_the_fragments(tmp_path):
    (tmp_path / "map.csv").write_text(
        "source,target,source_interface,target_interface\n"
        '<b>a,b,"x""#;",../../up\nb,c,eth0,eth0\nc,<b>a,eth1,<i>\nc,<b>a,wg0,wg0\n'
    )
    tuned = loadmesh_json("tune", tmp_path / "map.csv", "--out", tmp_path / "out")
    assert list(tuned["interface_hello"]["c"]) == ["eth0", "eth1", "wg0"]
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;b&gt;a" in page and "&lt;i&gt;" in page and "<b>a" not in page
    assert r'interface "x\"#;" hello' in (tmp_path / "out/fragments/babeld/b-a.conf").read_text()
    assert (tmp_path / "out/fragments/bird/b/up.conf").exists()
    assert (
        "exists already" in loadmesh("tune", "ring:4", "--out", tmp_path / "out", expect=2).stderr
    )


def test_tune_keeps_the_budget_and_predicts_no_gain_on_a_ring():
    tuned = loadmesh_json("tune", "Geant2012", "--policy", "pop")
    rate = sum(len(tuned["link_hello"][node]) / hello for node, hello in tuned["hello"].items())
    assert rate == pytest.approx(2 * 58) and 0 < tuned["predicted_loss_reduction"] < 1
    assert loadmesh_json("tune", "ring:7")["predicted_loss_reduction"] == pytest.approx(0)


def test_tune_gives_a_radio_one_interval_and_spends_it_by_the_traffic(tmp_path):
    options = "--policy", "detour", "--medium", "radio", "--traffic", "gateways:0"
    tuned = loadmesh_json("tune", "ring:7", *options, "--out", tmp_path / "timers")
    hello = tuned["hello"]
    assert all(set(links.values()) == {hello[node]} for node, links in tuned["link_hello"].items())
    assert sum(1 / seconds for seconds in hello.values()) == pytest.approx(7)
    # Routers 1 and 2 forward two units and one.
    assert hello["2"] / hello["1"] == pytest.approx(2**0.5, rel=0.01)
    # Six units arrive at the only gateway. They can go round a link, but not round the gateway.
    assert hello["1"] / hello["0"] == pytest.approx((6 / (2 + 0.6 * 2)) ** 0.5, rel=0.01)

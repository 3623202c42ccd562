"""Link-state databases. scripts/make_databases.py had real daemons print those in `databases`."""

import json
import re
from pathlib import Path

import pytest

from tests.helpers import real_map
from tests.topologies.helpers import read
from topologies import InputError, Topology, read_directed_map, read_map
from topologies.export import WRITERS
from topologies.routing_marks import family_of

FOLDER = Path(__file__).with_name("databases")
DATABASES = {path.name: path.read_text() for path in sorted(FOLDER.glob("*-*.*"))}
NAMES = DATABASES.pop("isis-names.txt")
ROUTERS = ["alder", "birch", "cedar", "dogwood", "elm", "fir"]
# As the daemons were configured.
COSTS = {(1, 2): (10, 30), (2, 1): (10, 30), (2, 3): (20,), (3, 2): (25,)}
COSTS |= {(1, 3): (60,), (3, 1): (60,), (5, 6): (40,), (6, 5): (40,)}
COSTS |= {(a, b): (a + 2,) for a in (3, 4, 5) for b in (3, 4, 5) if a != b}


def number(node):
    return ROUTERS.index(node) + 1 if node in ROUTERS else int(node[-1])


def costs(topology):
    return {(number(a), number(b)): each for (a, b), each in topology.costs_by_direction.items()}


def from_a_terminal(text):
    prompt = "\x1b[01;32mroot@elm\x1b[00m:~# "
    flush = re.sub(r"(?m)^[ \t]+", "", text)
    return f"{prompt}the command\n{flush}{prompt}".replace("\n", "\r\n").encode("utf-16")


@pytest.mark.parametrize("saved", [str, from_a_terminal, lambda text: text + text])
@pytest.mark.parametrize("name", DATABASES)
def test_every_daemons_database_gives_the_network_that_it_ran_in(tmp_path, name, saved):
    topology = read(tmp_path, saved(DATABASES[name]))
    assert costs(topology) == COSTS
    assert list(map(number, topology.gateways)) == [1]
    assert {number(a) for a, _ in topology.media} == {3, 4, 5}
    assert len(set(topology.media.values())) == 1
    assert re.match(r"joined \d (areas|levels)", topology.notes[0])
    assert family_of(topology.node_attributes.values()) == ("ipv6" if "ospf3" in name else "ipv4")


@pytest.mark.parametrize("name", DATABASES)
def test_a_file_that_is_cut_anywhere_is_refused_or_has_whole_areas(tmp_path, name):
    text = DATABASES[name]
    refused = 0
    first_area = {pair: each for pair, each in COSTS.items() if 6 not in pair}
    for end in (ends := range(400, len(text), 23)):
        try:
            assert costs(read(tmp_path, text[:end])) in (COSTS, first_area), text[:end][-200:]
        except InputError as error:
            assert "cut short" in str(error), text[:end][-200:]
            refused += 1
    assert refused > len(ends) / 2


@pytest.mark.parametrize("path", sorted((FOLDER / "no-map").iterdir()), ids=lambda path: path.name)
def test_a_table_of_one_router_is_refused_as_no_map(path):
    with pytest.raises(InputError, match=r"no map|lists no links"):
        read_map(path)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("bird-ospf2.txt", "\t\trouter 192.0.2.1 metric 60\n", ""),
        (
            "frr-ospf3.txt",
            "0.0.0.4\n    Neighbor Router ID: 192.0.2.1",
            "0.0.0.4\nNeighbor Router ID: 192.0.2.4",
        ),
        ("frr-isis.txt", "  Extended Reachability: 0000.0000.0001.00 (Metric: 60)\n", ""),
    ],
)
def test_a_link_counts_only_if_both_ends_list_it(tmp_path, name, old, new):
    topology = read(tmp_path, DATABASES[name].replace(old, new))
    assert costs(topology) == {pair: each for pair, each in COSTS.items() if {*pair} != {1, 3}}
    assert "only one end lists" in " ".join(topology.notes)


def test_stale_and_withdrawn_routers_are_left_out(tmp_path):
    dead = "\trouter 192.0.2.9\n\t\tunreachable\n\t\trouter 192.0.2.6 metric 1\n"
    topology = read(tmp_path, DATABASES["bird-ospf2.txt"] + dead)
    assert costs(topology) == COSTS and "1 stale router" in " ".join(topology.notes)
    before, _, after = DATABASES["frr-ospf2.txt"].rpartition("LS age:")
    assert not read(tmp_path, f"{before}LS age: 3600\n{after}").gateways


def test_is_is_names_come_from_the_table_of_host_names_if_the_order_cannot_tell(tmp_path):
    text = DATABASES["frr-isis.txt"]
    assert costs(read(tmp_path, re.sub("|".join(ROUTERS), "debian", text) + NAMES[:50])) == COSTS
    stale = (
        "dead.00-00 83 0x2 0x9 99 0/0/0\n Extended Reachability: 0000.0000.0005.00 (Metric: 4)\n"
    )
    text = text.replace("birch.00-00", stale + "birch.00-00")
    with pytest.raises(InputError, match="show isis hostname"):
        read(tmp_path, text)
    assert costs(read(tmp_path, NAMES + "2 0000.0000.0009 dead\n" + text)) == COSTS


def test_the_json_of_nyc_mesh(tmp_path):
    def router(*links):
        return {"links": {kind: [{"id": to, "metric": cost}] for kind, to, cost in links}}

    routers = {
        "r1": router(("router", "r2", 5), ("external", "0.0.0.0/0", 1)),
        "r2": router(("router", "r1", 7), ("network", "lan", 2)),
        "r3": router(("network", "lan", 3), ("stubnet", "10.0.0.0/8", 1)),
    }
    area = {"routers": routers, "networks": {"lan": {"dr": "r2", "routers": ["r2", "r3"]}}}
    topology = read(tmp_path, json.dumps({"areas": {"0.0.0.0": area}, "updated": 0}))
    assert costs(topology) == {(1, 2): (5,), (2, 1): (7,), (2, 3): (2,), (3, 2): (3,)}
    assert topology.gateways == ("r1",)


@pytest.mark.parametrize("suffix", WRITERS)
def test_directions_and_parallel_links_survive_conversion_and_a_record(tmp_path, suffix):
    topology = read_map(FOLDER / "bird-ospf2.txt")
    assert costs(read(tmp_path, WRITERS[suffix](topology))) == COSTS
    assert Topology.from_dict(json.loads(json.dumps(topology.to_dict()))) == topology
    arcs = read_directed_map(tmp_path / "map").edges(data="weight")
    assert {(number(a), number(b)): w for a, b, w in arcs} == {p: c[0] for p, c in COSTS.items()}


def test_nyc_mesh_has_its_published_counts_and_its_costs_are_not_rounded():
    topology = read_map(real_map("samples/nyc-mesh-ospf-state.txt"))
    assert (len(topology.nodes), len(topology.links), len(topology.doubled)) == (592, 1064, 146)
    assert topology.babel_costs_both_ways == topology.costs_both_ways
    assert len(read_map(real_map("samples/nyc-mesh-ospf.json")).nodes) == 605

"""One network as each vendor's system prints it, and the cases of several answers and of labs."""

import json

import pytest

from tests.topologies.helpers import costs, read
from topologies import InputError, read_map
from topologies.export import WRITERS

COSTS = {(1, 2): 4, (2, 1): 6, (2, 3): 7, (3, 2): 7, (1, 3): 30, (3, 1): 30, (3, 4): 2, (4, 3): 2}

IOS_LINK = """    Link connected to: another Router (point-to-point)
     (Link ID) Neighboring Router ID: 192.0.2.{b}
     (Link Data) Router Interface address: 10.0.{b}.{a}
      Number of MTID metrics: 0
       TOS 0 Metrics: {cost}
"""
LABELLED = """  LS age: 9
  Options: (No TOS-capability, DC)
  LS Type: Router Links
  Link State ID: {id}
  Advertising Router: 192.0.2.{a}
  LS Seq Number: 80000003
  Checksum: 0x11aa
  Length: {octets}
  Number of Links: {count}
"""
HEAD = "   OSPF Router with ID (192.0.2.1) (Process ID 1)\n\n   Router Link States (Area 0)\n"
# Each has the text at the top, that for a router, and that for each of its links.
DIALECTS = {
    "IOS OSPF": (HEAD, LABELLED, IOS_LINK),
    "NX-OS OSPF": (
        HEAD,
        LABELLED,
        IOS_LINK.replace("another", "a").replace("TOS 0 Metrics", "TOS   0 Metric"),
    ),
    "Arista OSPF": (
        HEAD.replace(" (192.0.2.1) (Process ID 1)", "(192.0.2.2) (Instance ID 1) (VRF default)"),
        LABELLED.replace("LS age", "LS Age").replace("80000003", "0x80000003"),
        IOS_LINK.replace("another Router (point-to-point)", "a Point-to-point Network").replace(
            "Router Interface address:", ""
        ),
    ),
    "XR OSPFv3": (
        HEAD.replace("OSPF ", "OSPFv3 "),
        LABELLED.replace("{id}", "0").replace("{octets}", "{octets_3}"),
        "    Link connected to: another Router (point-to-point)\n      Link Metric: {cost}\n"
        "      Local Interface ID: {b}\n      Neighbor Interface ID: {a}\n"
        "      Neighbor Router ID: 192.0.2.{b}\n",
    ),
    "Junos OSPF": (
        "    OSPF database, Area 0.0.0.0\n Type  ID  Adv Rtr  Seq  Age  Opt  Cksum  Len\n",
        "Router   {id}   {id}   0x80000003   9  0x22 0x11aa  {octets}\n"
        "  bits 0x0, link count {count}\n",
        "  id 192.0.2.{b}, data 10.0.{b}.{a}, Type PointToPoint (1)\n"
        "    Topology count: 0, Default metric: {cost}\n",
    ),
    "IOS IS-IS": (
        "IS-IS Level-2 Link State Database:\nLSPID  LSP Seq Num  LSP Checksum  LSP Holdtime\n",
        "r{a}.00-00    0x00000003   0x11AA    800/1199      0/0/0\n  Hostname: r{a}\n",
        "  Metric: {cost}         IS-Extended r{b}.00\n",
    ),
    "Arista IS-IS": (
        "IS-IS Instance: core VRF: default\n  IS-IS Level 2 Link State Database\n",
        "    r{a}.00-00   3  4522  800    121 L2  0000.0000.000{a}.00-00  <>\n",
        "      IS Neighbor          : r{b}.00           Metric: {cost}\n",
    ),
    "Junos IS-IS": (
        "IS-IS level 1 link-state database:\n\nIS-IS level 2 link-state database:\n\n",
        "r{a}.00-00 Sequence: 0x3, Checksum: 0x11aa, Lifetime: 800 secs\n",
        "   IS neighbor: r{b}.00                      Metric:       {cost}\n",
    ),
}


def printed(dialect, links=COSTS):
    text, router, link = DIALECTS[dialect]
    for a in sorted({a for a, _ in links}):
        own = {b: cost for (start, b), cost in links.items() if start == a}
        sizes = {"octets": 24 + 12 * len(own), "octets_3": 24 + 16 * len(own)}
        text += router.format(a=a, id=f"192.0.2.{a}", count=len(own), **sizes)
        text += "".join(link.format(a=a, b=b, cost=cost) for b, cost in own.items())
    return text


def by_number(topology):
    return {(int(a[-1]), int(b[-1])): each for (a, b), each in topology.costs_by_direction.items()}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_vendors_database_gives_the_network_and_a_part_of_one_is_refused(tmp_path, dialect):
    text = printed(dialect)
    expected = {way: (cost,) for way, cost in COSTS.items()}
    assert by_number(read(tmp_path, text)) == expected
    assert by_number(read(tmp_path, f"r1#show\n{text}r1#\n".replace("\n", "\r\n"))) == expected
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, printed(dialect, {way: cost for way, cost in COSTS.items() if way[0] < 4}))


@pytest.mark.parametrize("protocol", ["OSPF", "IS-IS"])
def test_the_answers_of_several_vendors_make_no_link_twice(tmp_path, protocol):
    topology = read(tmp_path, "".join(printed(d) for d in DIALECTS if d.endswith(protocol)))
    assert by_number(topology) == {way: (cost,) for way, cost in COSTS.items()}


def test_two_processes_of_one_router_are_both_kept(tmp_path):
    other = printed("IOS OSPF", {(1, 5): 9, (5, 1): 9}).replace("Process ID 1", "Process ID 2")
    topology = read(tmp_path, printed("IOS OSPF") + other)
    assert len(topology.links) == 5
    assert "processes 1, 2" in " ".join(topology.notes)


def test_level_1_leads_to_the_attached_router_and_an_overloaded_one_carries_no_transit(tmp_path):
    text = printed("IOS IS-IS").replace("Level-2", "Level-1")
    text = text.replace("0/0/0", "1/0/0", 1).replace("0/0/0", "0/0/1", 1)
    topology = read(tmp_path, text)
    assert topology.gateways == ("r1",)
    assert topology.node_attributes["r2"]["no_transit"]


@pytest.mark.parametrize(
    ("lab", "expected"),
    [
        (
            "module: [isis]\nnodes: [a, b, c]\nlinks: [a-b, {b: , c: , isis.metric: 70}]",
            {"a b": 10, "b c": 70},
        ),
        ("nodes: [a, b, c]\nlinks: [{lag.members: [a-b, a-b]}, b-c]", {"a b": 1, "b c": 1}),
        (
            "plugin: [node.clone]\nnodes: {a: , b: {clone.count: 2}}\nlinks: [a-b]",
            {"a b-01": 1, "a b-02": 1},
        ),
        (
            "groups: {_auto_create: true, v: {type: vlan, members: [red]}, g: {members: [a, b]}}\n"
            "links: [a-b]",
            {"a b": 1},
        ),
    ],
)
def test_a_netlab_lab_is_the_network_that_netlab_would_build(tmp_path, lab, expected):
    topology = read(tmp_path, lab, format="netlab")
    assert costs(topology) == {frozenset(ends.split()): cost for ends, cost in expected.items()}
    assert {*topology.nodes} == {*" ".join(expected).split()}


def test_a_kathara_lab_has_the_costs_of_its_machines_files(tmp_path):
    (tmp_path / "lab.conf").write_text("a[0]=P\nb[0]=P\nb[1]=Q\nc[0]=Q\n")
    for machine, port in ("b", 1), ("c", 0):
        (folder := tmp_path / machine / "etc" / "frr").mkdir(parents=True)
        (folder / "frr.conf").write_text(f"interface eth{port}\n ip ospf cost 55\n")
    assert costs(read_map(tmp_path)) == {frozenset("ab"): 10, frozenset("bc"): 55}


def test_a_suspended_link_of_gns3_passes_nothing(tmp_path):
    nodes = [{"node_id": name, "name": name, "node_type": "qemu"} for name in "abc"]
    links = [
        {"nodes": [{"node_id": end} for end in ends], "suspend": ends == "ac"}
        for ends in ("ab", "bc", "ac")
    ]
    project = {"type": "topology", "topology": {"nodes": nodes, "links": links}}
    topology = read(tmp_path, json.dumps(project))
    assert len(topology.links) == 2 and "suspended" in " ".join(topology.notes)


def test_the_router_that_olsr_dumps_has_no_parallel_links(tmp_path):
    text = """digraph topology {
        "a" -> "b"[label="1.0", style=solid];
        "a"[shape=box];
        "a" -> "b"[label="1.0"];
        "b" -> "a"[label="1.0"];
    }"""
    assert [len(link.strands) for link in read(tmp_path, text).links] == [1]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("INTERFACES_TABLE\nnode_object_name\tremote_node_object_name\na\tb\n", "pyNTM"),
        (
            '{"data": {"a": {"src_loc": {}, "links": {"x": {"src_mac": "1", "dst_mac": "2"}}}}}',
            "LibreMesh",
        ),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, text, name):
    with pytest.raises(InputError, match=name):
        read(tmp_path, text)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_written_map_keeps_what_its_links_state(tmp_path, kind):
    first = read(tmp_path, "source,target,cost,availability,duct\na,b,2,0.99,north\nb,c,3,0.9,x\n")
    stated = read(tmp_path, WRITERS[kind](first)).link_attributes[frozenset("ab")][0]
    assert (float(stated["availability"]), stated["duct"]) == (0.99, "north")


def test_names_that_differ_only_in_case_get_a_note(tmp_path):
    assert "case" in " ".join(read(tmp_path, "source,target\nRoof,a\nroof,b\n").notes)

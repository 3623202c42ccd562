"""The files of network emulators, beyond the triangles in `samples`."""

import pytest

from tests.topologies.helpers import costs, read
from topologies import InputError


def test_kathara_links_the_machines_of_each_collision_domain(tmp_path):
    topology = read(
        tmp_path,
        'LAB_AUTHOR="a=b"\n# the core\nr1[0]=A\nr2[0]="A/02:00:00:00:00:01"  # fixed\n'
        "r1[1]='B'\nr2[1]=B\nr2[2]=LAN\npc1[0]=LAN\npc2[0]=LAN\npc2[1]=stub\n"
        "r1[exec]=\"echo 'hi' # there\"\n",
    )
    assert len(topology.links) == 4
    assert topology.interfaces["r1", "r2"] == ("eth0", "eth1")
    assert {pair[0] for pair in topology.media} == {"r2", "pc1", "pc2"}


def test_netlab_has_many_ways_to_write_a_link(tmp_path):
    topology = read(
        tmp_path,
        """
groups:
  _auto_create: true
  edge: {members: [pe-1]}
nodes:
  a:
  b: {device: frr}
  c:
  d:
vlans:
  red: {links: [c-d]}
links:
  core:
  - a: {ospf.cost: 7}
    b:
    ospf: {cost: 3}
  - group: slow
    ospf.cost: 50
    members: [b-c, [a, pe-1]]
  access:
  - pe-1
  - {interfaces: [{node: a}, {node: d}], disable: true}
""",
    )
    assert set(costs(topology)) == {frozenset(p) for p in ("ab", "bc", "cd", ("a", "pe-1"))}
    stated = topology.costs_by_direction
    assert (stated["a", "b"], stated["b", "a"], stated["pe-1", "a"]) == ((7,), (3,), (50,))


BOMB = "".join(f"k{n + 1}: &k{n + 1} [*k{n}, *k{n}, *k{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a[0]=A\nb[0]=A\nb[1\n", "line 3 is no setting"),
        ("".join(f"m{n}[0]=A\n" for n in range(201)), "200 routers"),
        ("nodes: [a, b]\nlinks: [a-c]\n", "'c', which is none of its nodes"),
        ("nodes: [a, b]\nlinks:\n- {source: a, target: b}\n", "no netlab topology"),
        ("nodes: [a]\ncomponents:\n  pod:\n", "generates nodes"),
        (f"nodes: [a]\nk0: &k0 []\n{BOMB}", "YAML values"),
        ("nodes: [a]\nlinks: &x {more: *x}\n", "YAML values"),
    ],
    ids=range(7),
)
def test_a_wrong_lab_names_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)

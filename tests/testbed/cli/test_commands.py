import pytest

from tests.helpers import loadmesh, loadmesh_json
from topologies import read_map


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("Geant2021", "did you mean 'Geant20"),
        ("ring:5 --failures 9", "no node '9'"),
        ("ring:5 --failures top:0", "top:N"),
        ("ring:5 --failures 0~2", "no link between"),
        ("ring:5 --failures 0~1 --fault stop", "only a router"),
        ("ring:1200", "--backend sim"),
        ("ring:5 --loss 2", "loss"),
        ("ring:5 --daemon ospf+babeld", "cannot route with each other"),
        ("ring:5 --margin 5", "margin"),
        ("ring:5 --margin 0.05 --policy pop", "two arms"),
        ("ring:5 --at-once 0", "between 1 and"),
    ],
)
def test_a_wrong_command_exits_2_and_writes_nothing(tmp_path, arguments, message):
    done = loadmesh("run", *arguments.split(), "--out", tmp_path / "out", expect=2)
    assert message in done.stderr
    assert not (tmp_path / "out").exists()


def test_the_list_of_maps_gives_their_sizes():
    listed = loadmesh_json("topology", "--list")
    for name in listed["maps"][::60]:
        whole = read_map(name)
        assert listed["sizes"][name] == {"nodes": len(whole.nodes), "links": len(whole.links)}
    printed = loadmesh("topology", "--list", "zoo/abilene").stdout
    assert printed.split() == ["topozoo/Abilene", "11", "nodes", "14", "links"]

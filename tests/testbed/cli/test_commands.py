import pytest

from tests.helpers import loadmesh, loadmesh_json


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("Geant2021", "did you mean 'Geant20"),
        ("ring:5 --failures 9", "no node '9'"),
        ("ring:5 --failures top:0", "top:N"),
        ("star:5", "no transit router"),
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
    # Routers 1 and 2 forward two units and one. Nothing can go round the only gateway.
    assert hello["2"] / hello["1"] == pytest.approx(2**0.5, rel=0.01) and hello["0"] == 4

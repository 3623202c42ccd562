import tomllib

import networkx as nx
import numpy as np
import pytest

from testbed import read_scenario
from testbed.scenario.maps import expand
from tests.helpers import ROOT, loadmesh, loadmesh_json, plan_for
from topologies import InputError

KITE = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 5), (5, 6)])


def names(**settings):
    return [failure.name for failure in plan_for(KITE, **settings).failures]


@pytest.mark.parametrize(
    ("failures", "expected"),
    [
        (None, ["1", "4", "2", "3"]),
        ("top:2", ["1", "4"]),
        ("6, 0,6", ["6", "0"]),
        ("cut:all", ["0", "5"]),
        ("links:top:2", ["0~1", "0~4"]),
        ("1+3+5~6", ["1+3+5~6"]),
    ],
)
def test_failures_are_chosen_as_documented(failures, expected):
    assert names(failures=failures) == expected


def test_phases_are_spread_evenly_over_trials_and_over_each_failures_repeats():
    trials = plan_for(KITE, failures="all", repeats=3, seed=5).trials
    assert sorted(t.phase for t in trials) == pytest.approx((np.arange(12) + 0.5) / 12)
    assert np.diff([t.phase for t in trials if t.failure == 2]) == pytest.approx([1 / 3, 1 / 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("repeets = 2", "unknown key 'repeets'; did you mean 'repeats'"),
        ("[timers]\nhelo = 2", "timers: unknown key 'helo'; did you mean 'hello'"),
        ('policies = ["popp"]', "did you mean 'pop'"),
        ("repeats = 0", "repeats: Input should be greater"),
        ("timeout = nan", "timeout"),
        ('backend = "sim"\ndaemons = "bird"', "simulator cannot run bird"),
        ('policies = ["pop", "pop"]', "twice"),
        ("format = 2", "format"),
        ("x = = 1", "line 2"),
        ("x = " + "[" * 9000, "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_scenario_names_the_key(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(f'maps = "ring:5"\n{text}\n')
    with pytest.raises(InputError, match=message):
        read_scenario(tmp_path / "s.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_reads_however_it_was_saved_and_finds_maps_beside_it(tmp_path, caplog, encoding):
    (tmp_path / "Zürich.edges").write_text("a b\n")
    text = 'Maps = ["Z*.edges", "Abilene"]\nBackend = "SIM"\nfailures = ["Zürich", 3]\n'
    (tmp_path / "s.toml").write_text(text, encoding=encoding, newline="\r\n")
    scenario = read_scenario(tmp_path / "s.toml")
    assert expand(scenario.maps) == [str(tmp_path / "Zürich.edges"), "Abilene"]
    assert (scenario.backend, scenario.failures) == ("sim", ["Zürich", "3"])
    assert ("read as Windows-1252" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests" / "stored").glob("*.toml")), ids=lambda p: p.name
)
def test_a_scenario_stored_by_an_earlier_release_opens(path):
    assert read_scenario(path).model_fields_set >= tomllib.loads(path.read_text()).keys()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("Geant2021", "did you mean 'Geant20"),
        ("ring:5 --failures 9", "no node '9'"),
        ("ring:5 --failures top:0", "top:N"),
        ("star:5", "no transit router"),
        ("ring:5 --failures 0~2", "no link between"),
        ("ring:5 --failures 0~1 --fault stop", "only a router"),
        ("ring:500", "--backend sim"),
        ("ring:5 --loss 2", "loss"),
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

import tomllib

import pytest

from testbed import read_scenario
from testbed.scenario.maps import expand
from tests.helpers import STORED
from topologies import InputError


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


@pytest.mark.parametrize("path", sorted(STORED.glob("*.toml")), ids=lambda p: p.name)
def test_a_scenario_stored_by_an_earlier_release_opens(path):
    assert read_scenario(path).model_fields_set >= tomllib.loads(path.read_text()).keys()

import json

import pytest

from agents.daemon.identity import Identity
from agents.daemon.main import main
from agents.daemon.settings import read_settings
from tests.helpers import ROOT

EXAMPLE = ROOT / "examples" / "loadmeshd.toml"
INTERFACE = '\n[[interface]]\nname = "eth0"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_example_reads_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "saved.toml"
    path.write_text(EXAMPLE.read_text(), encoding=encoding, newline="\r\n")
    settings = read_settings(path)
    assert settings == read_settings(EXAMPLE)
    assert (settings.interface("eth3").cost, settings.interface("wlan0").cost) == (96, 256)
    assert settings.interface("lo") is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('polcy = "pop"' + INTERFACE, "did you mean 'policy'"),
        ('policy = "fast"' + INTERFACE, "policy is one of"),
        ('prefixes = ["10.0.0.1/8"]' + INTERFACE, "host bits"),
        ('router_id = "00"' + INTERFACE, "8 octets"),
        ("weight = nan" + INTERFACE, "weight must be between"),
        ("measured_weights = true\nweight = 0" + INTERFACE, "needs a weight above 0"),
        ("measured_weights = true\ncentrality = false" + INTERFACE, "has no effect"),
        ('traffic = {"::/0" = -1}' + INTERFACE, "traffic.::/0 must be between"),
        ("traffic = {north = 1}" + INTERFACE, "north"),
        ("[timers]\nhello_max = 0.5" + INTERFACE, "hello_max"),
        (INTERFACE + "cost = 0", "interface.cost"),
        (INTERFACE + '[[interface.key]]\nsecret = "xyz"', "hexadecimal"),
        (INTERFACE + 'neighbours = ["2001:db8::1"]', "such as fe80::2"),
        (INTERFACE + "[[announce]]\nmetric = 5", "needs prefix, within"),
        (INTERFACE + '[[announce]]\nprotocol = "statik"', "announce.protocol is one of"),
        (INTERFACE + '[[accept]]\nprefix = "::/0"\nmax_length = 64', "need within"),
        (INTERFACE + '[[accept]]\nwithin = "10.0.0.0/8"\nmax_length = 64', "between 8 and 32"),
        ("kernel_table = 255" + INTERFACE, "kernel_table cannot be 255"),
        ("kernel_table = 0" + INTERFACE, "kernel_table must be between 1 and 4294967295"),
        ('preferred_sources = ["10.0.0.0/8"]' + INTERFACE, "preferred_sources: '10.0.0.0/8'"),
        ('preferred_sources = ["fe80::1"]' + INTERFACE, "preferred_sources: other routers"),
        ('preferred_sources = ["10.0.0.1", "10.0.0.2"]' + INTERFACE, "one IPv4 and one IPv6"),
        (INTERFACE + "max_rtt_penalty = -1", "interface.max_rtt_penalty must be between"),
        (INTERFACE + "max_rtt_penalty = 96\nrtt_max = 120", "interface.rtt_max must be between"),
        (INTERFACE + "max_rtt_penalty = 96\nrtt_min = 0.2", "interface.rtt_min must be less"),
        (INTERFACE + "rtt_max = 0.3", "without max_rtt_penalty"),
        ("", "no [[interface]]"),
        ("a = " + "[" * 5000, "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_exits_2_and_names_the_cause(tmp_path, capsys, text, message):
    (tmp_path / "bad.toml").write_text(text)
    assert main(["--config", str(tmp_path / "bad.toml"), "--check"]) == 2
    assert message in capsys.readouterr().err


def test_systemd_does_not_restart_the_daemon_on_a_wrong_file(tmp_path):
    lines = (ROOT / "scripts" / "loadmeshd.service").read_text().splitlines()
    unit = dict(line.split("=", 1) for line in lines if "=" in line)
    # systemd.service(5): the setting applies to the main process alone.
    assert "ExecStartPre" not in unit and "ExecCondition" not in unit
    (tmp_path / "bad.toml").write_text("polcy = 1")
    command = unit["ExecStart"].replace("/etc/loadmeshd.toml", str(tmp_path / "bad.toml"))
    assert str(main(command.split()[1:])) in unit["RestartPreventExitStatus"].split()


def test_a_restart_keeps_the_id_and_starts_ahead_of_every_seqno_used(tmp_path):
    path = tmp_path / "state"
    first = Identity(path, None)
    for seqno in range(300):
        first.cover(seqno)
        assert json.loads(path.read_text())["seqno"] > seqno
    second = Identity(path, None)
    assert second.router_id == first.router_id and second.first_seqno >= 300


def test_a_foreign_file_is_not_taken_for_state(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(OSError, match="no state file"):
        Identity(tmp_path / "notes", None)
    assert (tmp_path / "notes").read_text() == "mine"

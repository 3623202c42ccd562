"""`--vary`, `--baseline`, `--measure loss`, and the `scenario.toml` by which a run is repeated."""

import json
import shutil
import tomllib
from xml.etree import ElementTree

import pandas as pd
import pytest

import loadmesh as api
from testbed.scenario.reader import variants
from tests.helpers import loadmesh, loadmesh_json, map_file

QUICK = {"backend": "sim", "failures": "mix:3", "measure": "loss"}
QUICK_OPTIONS = "--backend", "sim", "--failures", "mix:3", "--measure", "loss"


def run(out, **keys):
    return api.run(api.Scenario(**QUICK | keys), out, report=False)


def test_a_sweeps_rows_are_those_of_single_runs_and_it_gains_values(tmp_path):
    def command(hellos):
        keys = "--vary", f"hello={hellos}", "--vary", "Links.Loss=0.02", "--policy", "uniform,best"
        return "run", "ring:5", *QUICK_OPTIONS, *keys, "--out", tmp_path / "sweep"

    loadmesh(*command("2"))
    done = loadmesh(*command("0.5,2"), "--json")
    assert "0/6 trials" in done.stderr
    rows = json.loads(done.stdout)["arms"]
    for hello, found in ((0.5, rows[:2]), (2, rows[2:])):
        keys = {"timers": {"hello": hello}, "links": {"loss": 0.02}}
        single = run(tmp_path / str(hello), maps="ring:5", policies=["uniform", "best"], **keys)
        about = {"timers.hello": hello, "links.loss": 0.02, "map": "ring:5", "nodes": 5, "links": 5}
        assert found == [about | arm for arm in single.summary["arms"]]
    gains = pd.read_csv(tmp_path / "sweep/tables/gains.csv")
    assert gains["undelivered_ci95_low"].tolist() == pytest.approx(
        [row["undelivered_ci95"][0] for row in rows]
    )
    assert "is finished" in loadmesh(*command("0.5,2"), expect=2).stderr
    assert "another experiment" in loadmesh(*command("0.5,1"), expect=2).stderr
    before = (tmp_path / "sweep/sweep.json").read_text()
    assert "another experiment" in loadmesh(*command("1,0.5,2"), "--seed", 1, expect=2).stderr
    assert (tmp_path / "sweep/sweep.json").read_text() == before


def test_any_key_can_be_varied_also_one_that_others_need():
    def values(key, *given, **others):
        scenario = api.Scenario(maps="x", vary={key: given}, **others)
        return variants(scenario)

    assert [each.probes for each in values("probes", "10", 20, probe_pattern="bursts")] == [10, 20]
    assert [each.timeout for each in values("timers.hello", 1, 4)] == [30, 120]
    assert [each.traffic for each in values("traffic", "gateways", "")] == ["gateways", None]
    assert [each.traffic_weights for each in values("traffic_weights.New York", 2)] == [
        {"New York": 2}
    ]
    arms = [each.all_arms[0].name for each in values("policy", "pop", "best", arms=[{}])]
    assert arms == ["pop", "best"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary loss", "takes KEY=A,B"),
        ("--vary sede=1,2", "did you mean 'seed'"),
        ("--vary loss=0,2", "links.loss"),
        ("--vary loss=0.1,0.10", "the value 0.1 twice"),
        ("--vary loss=0.1 --loss 0.2", "only once"),
        ("--vary seed=1 --vary loss=0 --vary hello=1", "one or two keys"),
        (f"--vary seed={','.join(map(str, range(201)))}", "limit is 200"),
        ("--vary failures=0,nobody", "at failures = nobody: ring:5 has no node"),
        ("--vary encoding=ascii,utf-8", "cannot be varied"),
        ("--baseline best", "has no arm 'best'; it has uniform, pop"),
        ("--measure loss --abc", "needs measure = all"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_study_exits_2_and_writes_nothing(tmp_path, options, message):
    words = "run", "ring:5", "--backend", "sim", *options.split(), "--out", tmp_path / "out"
    assert message in loadmesh(*words, expect=2).stderr and not (tmp_path / "out").exists()


@pytest.mark.emulation
def test_a_program_that_only_a_later_value_needs_is_missed_at_once(tmp_path):
    keys = {"daemon": {"mine": {"command": ["no-such"]}}, "vary": {"daemon": ["plain", "mine"]}}
    with pytest.raises(api.InputError, match="there is no program 'no-such'"):
        api.run(api.Scenario(maps="ring:4", clock="virtual", **keys), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_stored_run_gives_another_baseline_what_a_run_with_it_first_does(tmp_path):
    keys = {"maps": "ring:6", "repeats": 2, "policies": ["uniform", "detour", "best"]}
    stored = run(tmp_path / "stored", **keys)
    fresh = run(tmp_path / "fresh", **keys, baseline="Detour").summary
    again = loadmesh_json("analyze", tmp_path / "stored", "--baseline", "loadmesh:detour")
    assert [arm["name"] for arm in again["arms"]] == ["detour", "uniform", "best"]
    assert again == fresh
    _, detour, best = stored.arms["undelivered_per_failure"]
    assert again["arms"][2]["undelivered_reduction"] == pytest.approx(1 - best / detour)
    assert api.gate(api.open_results(tmp_path / "stored", baseline="best"), 0.1).verdict == "worse"


def test_measuring_only_loss_gives_the_same_loss_and_leaves_the_rest_null(tmp_path):
    keys = {"maps": "Abilene", "policies": ["uniform", "pop"]}
    quick = run(tmp_path / "loss", **keys).arms
    whole = run(tmp_path / "all", **keys, measure="all").arms
    for column in ("undelivered_per_failure", "hellos_per_second", "control_packets_per_second"):
        assert quick[column].tolist() == pytest.approx(whole[column].tolist(), rel=0.03)
    for column in ("lc_max_error", "return_path_seconds", "repair_control_bytes"):
        assert quick[column].isna().all() and whole[column].notna().all()
    seconds = [api.Results(tmp_path / name).record.read_rest(0).facts for name in ("loss", "all")]
    assert seconds[0].convergence_seconds < seconds[1].convergence_seconds


def test_the_mean_of_the_weighted_column_is_the_reports_loss(tmp_path):
    results = run(tmp_path, maps="Abilene", repeats=2)
    means = results.trials.groupby("arm", sort=False)["weighted_undelivered"].mean()
    assert means.tolist() == pytest.approx(results.arms["undelivered_per_failure"].tolist())


def test_maps_of_one_name_are_told_apart_and_get_a_page_when_asked(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
    sources = map_file(tmp_path / "a", "a,b,1 b,c,1 a,c,1"), map_file(tmp_path / "b", "a,b,1 b,c,1")
    out = tmp_path / "out"
    options = "--policy", "uniform,best", "--fail-if-worse", 0.1, "--out", out
    summary = loadmesh_json("run", *sources, *QUICK_OPTIONS, *options)
    assert [each["map"] for each in summary["maps"]] == ["map", "map-2"]
    assert [each["map"] for each in summary["gate"]["judgements"]] == ["map", "map-2"]
    assert "On map-2" in summary["maps"][1]["finding"]
    suites = ElementTree.parse(out / "junit.xml").getroot()
    assert [case.get("classname") for case in suites.iter("testcase")] == ["map", "map-2"]
    assert "skipped" not in suites.attrib and "skipped" in suites[0].attrib
    assert pd.read_csv(out / "tables/arms.csv")["links"].tolist() == [3, 3, 2, 2]
    assert not list(out.glob("maps/*/report.html"))
    assert 'href="maps' not in (out / "report.html").read_text()
    loadmesh("analyze", out / "maps/map-2")
    loadmesh("analyze", out)
    assert 'href="maps/map-2/report.html"' in (out / "report.html").read_text()


def test_a_page_that_was_asked_for_in_a_sweep_is_kept_up_to_date(tmp_path):
    keys = {"maps": ["ring:4", "ring:5"], "policies": "uniform", "failures": "0"}
    run(tmp_path, vary={"timers.hello": [1]}, **keys)
    (part,) = (tmp_path / "runs").iterdir()
    (part / "report.html").write_text("stale")
    api.analyze(tmp_path)
    assert "ring:5" in (part / "report.html").read_text()


@pytest.mark.parametrize("more", [{}, {"vary": {"weight": ["km", "none"]}}], ids=["run", "sweep"])
def test_a_runs_own_scenario_repeats_it_after_its_inputs_are_deleted(tmp_path, more, caplog):
    (inputs := tmp_path / "inputs").mkdir()
    rows = "x;km;from;to\n1;3;Köln;b\n1;1;b;c\n1;1;c;Köln\n1;2;c;d\n1;2;d;b\n"
    (inputs / "my net.csv").write_bytes(rows.encode("cp850"))
    (inputs / "sent.csv").write_bytes("from,to,demand\nKöln,d,5\nb,c,0.1\n".encode("cp850"))
    draws = "import random\ndef allocate(v, t): return [random.uniform(0.5, 2)] * len(v.urgencies)"
    (inputs / "Mine.py").write_text(draws)
    keys = {"maps": inputs / "my net.csv", "traffic": inputs / "sent.csv", "encoding": "cp850"}
    keys |= {"weight": "km", "policies": ["uniform", inputs / "Mine.py"], "baseline": "Mine"}
    first = run(tmp_path / "first", **keys, **more).summary
    shutil.rmtree(inputs)
    file = (tmp_path / "first").rename(tmp_path / "sent [1]") / "scenario.toml"
    assert str(tmp_path) not in file.read_text()
    numpy = tomllib.loads(file.read_text())["versions"]["numpy"]
    file.write_text(file.read_text().replace(f'numpy = "{numpy}"', 'numpy = "1.0"'))
    assert api.run(api.read_scenario(file), tmp_path / "again", report=False).summary == first
    assert f"as numpy was 1.0, and is {numpy}\n" in caplog.text
    assert api.run(api.read_scenario(file), file.parent, report=False).summary == first

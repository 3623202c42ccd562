"""A user's policy, as a file and as a function."""

import functools
import hashlib
import json
import math
import shutil

import numpy as np
import pytest

import loadmesh as api
from agents.babel.timers import Timers
from agents.centrality.record import Record
from agents.policies import POLICIES, Policy, View, detour
from agents.policies.source import PolicyError, PolicySource
from analysis.tuning.intervals import hello_intervals
from testbed.execution.workers import Workers
from tests.helpers import ROOT, loadmesh, loadmesh_json

BUSY = ROOT / "examples" / "busy.py"
SIMULATED = {"maps": "Abilene", "backend": "sim", "failures": "mix:3"}
VIEW = View(Record(0.0, 1.0, 2), [1.0, 0.0], [Record(0.0, 1.0, 2)])
ROOT_OF = {"power": 0.5}


def written(folder, body, name="mine"):
    (path := folder / f"{name}.py").write_text(f"def allocate(view, timers):\n    {body}\n")
    return path


def figures(arm):
    return {key: value for key, value in arm.items() if key not in ("name", "policy")}


def test_a_file_gives_the_figures_of_its_built_in_twin(tmp_path):
    asking = tmp_path / "Asking.py"
    asking.write_text("from agents.policies.detour import allocate\nconfirm = True\n", "utf-16")
    policies = ["confirm", "pop", BUSY, "best", asking]
    results = api.run(api.Scenario(**SIMULATED, policies=policies), tmp_path / "run", report=False)
    _, pop, busy, best, twin = results.summary["arms"]
    assert (busy["name"], twin["name"]) == ("busy", "Asking")
    assert figures(busy) == figures(pop) != figures(best) == figures(twin)
    manifest = results.record.manifest
    assert manifest["scenario"]["policy_sources"]["busy"] == BUSY.read_text()
    assert manifest["policy_digests"]["busy"] == hashlib.sha256(BUSY.read_bytes()).hexdigest()
    tuned = [loadmesh_json("tune", "Geant2012", "--policy", each) for each in ("pop", BUSY)]
    assert tuned[0]["link_hello"] == tuned[1]["link_hello"]


@pytest.mark.emulation
def test_a_file_gives_the_hello_rates_of_its_twin_on_mininet_also_to_babeld(tmp_path):
    arms = [{"policy": "pop"}, {"policy": BUSY}, {"daemon": "babeld-tuned", "policy": BUSY}]
    keys = {"failures": "none", "timers": {"hello": 0.3}, "window": 6, "clock": "virtual"}
    results = api.run(api.Scenario(maps="barabasi:6,1", arms=arms, **keys), tmp_path, report=False)
    pop, busy, stock = results.routers["hello_interval"].to_numpy().reshape(3, 6)
    assert pop.max() > 1.1 * pop.min()
    assert busy == pytest.approx(pop, rel=0.02) and stock == pytest.approx(pop, rel=0.1)


def _root(value):
    return math.pow(value, ROOT_OF["power"])


def faster_by(factor):
    def hasty(view: View, timers, spare=4):
        return [timers.hello / factor / _root(spare)] * len(view.urgencies)

    return hasty


def test_a_function_runs_with_all_that_it_names_and_the_finding_tells_of_its_hellos(tmp_path):
    scenario = api.Scenario(**SIMULATED | {"failures": "none"}, policies=faster_by(np.float64(1.5)))
    summary = api.run(scenario, tmp_path, report=False).summary
    assert summary["arms"][0]["hellos_per_second"] == pytest.approx(3 * 28, rel=0.01)
    assert "hasty sent 200% more hellos than the budget" in summary["finding"]


def test_a_policy_that_a_script_has_registered_runs_and_is_not_taken_for_uniform(
    tmp_path, monkeypatch
):
    monkeypatch.setitem(POLICIES, "mine", Policy(detour.allocate))
    scenario = api.Scenario(**SIMULATED, policies=["uniform", "detour", "mine"])
    uniform, built_in, mine = api.run(scenario, tmp_path, report=False).summary["arms"]
    assert figures(mine) == figures(built_in) != figures(uniform)
    monkeypatch.setitem(POLICIES, "pop", Policy(detour.allocate))
    with pytest.raises(ValueError, match="pop is that of a built-in policy"):
        api.Scenario(**SIMULATED, policies="pop")
    with pytest.raises(KeyError):
        hello_intervals(api.read_map("ring:4"), "load", Timers())


def test_what_cannot_be_written_as_source_is_refused():
    graph = api.read_map("ring:4").to_networkx()

    def by_graph(view, timers):
        return [len(graph)]

    for policy, message in (
        (by_graph, "uses graph, whose type Graph"),
        (lambda view, timers: [], "not as lambda"),
        (functools.partial(detour.allocate), "not a plain function"),
        ([faster_by(1), faster_by(2)], "two policies are called hasty"),
        ("nowhere.py", "nowhere.py: No such file"),
    ):
        with pytest.raises(ValueError, match=message):
            api.Scenario(maps="ring:4", policies=policy)


def test_an_error_in_a_function_names_its_line_in_the_users_file():
    def faulty(view, timers):
        return [_root(-1)]

    source = api.Scenario(maps="ring:4", policies=faulty).policy("faulty")
    line = _root.__code__.co_firstlineno + 1
    with pytest.raises(PolicyError, match=rf"test_own_policies.py, line {line} \(return math.pow"):
        source.load().allocate(VIEW, Timers())


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return [1 / view.own.load] * 2", "ZeroDivisionError"),
        ("raise SystemExit", "SystemExit"),
        ("return [1, 1", "SyntaxError"),
        ("return timers.hello", "returned 1.0, and not a list"),
        ("return [1]", "which here has 2"),
        *((f"return [1, {x}]", "not a number of seconds") for x in (0, -1, 1e9, "'1'", "None")),
        *((f"return [1, float('{x}')]", "not a number of seconds") for x in ("nan", "inf")),
    ],
)
def test_a_fault_gives_one_line_that_quotes_the_users(body, message):
    source = PolicySource("mine", f"def allocate(view, timers):\n    pass\n    {body}\n")
    with pytest.raises(PolicyError) as raised:
        source.load().allocate(VIEW, Timers())
    assert f"mine.py, line 3 ({body})" in str(raised.value) and message in str(raised.value)


@pytest.mark.parametrize("backend", ["sim", pytest.param("mininet", marks=pytest.mark.emulation)])
def test_a_fault_that_shows_only_in_a_router_ends_the_run_with_that_line(tmp_path, backend):
    # On the map a record's weight is 0, so the check before the run does not find this.
    path = written(tmp_path, "return [1 / (1 - view.own.weight)] * len(view.urgencies)")
    options = "--backend", backend, "--policy", path.name, "--out", "out"
    error = loadmesh("run", "ring:4", *options, expect=2, cwd=tmp_path).stderr
    assert error.count("mine.py, line 2") == 1 and "ZeroDivisionError" in error


@pytest.fixture
def _impatient(monkeypatch):
    monkeypatch.setattr("agents.policies.source._SECONDS_A_CALL", 0.3)
    monkeypatch.setattr("agents.policies.confinement._GRACE", 0.3)


@pytest.mark.usefixtures("_impatient")
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("import os; os._exit(0)", "with the exit status 0"),
        ("import os; os.kill(os.getpid(), 9)", "by the signal 9"),
        ("raise KeyboardInterrupt", "KeyboardInterrupt"),
        ("while True: pass", "did not return"),
        ("import time; time.sleep(1e6)", "line 2 (import time"),
        ("import itertools; sum(itertools.repeat(0))", "did not return in time"),
        ("import itertools; return itertools.repeat(1)", "returned [1, 1, 1], and not"),
        ("view.urgencies.clear(); return []", "returned [], and not"),
        ("return bytearray(3 << 30)", "MemoryError"),
    ],
)
def test_a_policy_cannot_take_the_run_down_or_pass_the_gate(tmp_path, body, message):
    policies = f"uniform,{written(tmp_path, body)}"
    options = "--backend", "sim", "--policy", policies, "--fail-if-worse", 0.1
    error = loadmesh("run", "ring:4", *options, "--out", tmp_path / "out", expect=2).stderr
    assert "the policy mine failed" in error and message in error
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("keys", "when"),
    [
        ({"backend": "sim"}, "view.own.weight"),
        ({"backend": "sim"}, "view.own.load > 3.5"),
        pytest.param({"clock": "virtual"}, "view.own.weight", marks=pytest.mark.emulation),
    ],
)
def test_a_policy_that_ends_a_routers_process_is_named(tmp_path, monkeypatch, keys, when):
    monkeypatch.setattr("testbed.execution.executor.Workers", Workers)  # The fault ends them.
    path = written(tmp_path, f"import os; return os._exit(0) if {when} else [1] * view.own.degree")
    scenario = api.Scenario(maps="ring:4", policies=path, failures="0~1", **keys)
    with pytest.raises(api.InputError, match="the policy mine failed: it ended its process"):
        api.run(scenario, tmp_path / "out", report=False)


def test_the_seed_fixes_a_policys_random_numbers_and_each_router_has_its_own(tmp_path):
    draw = "random.uniform(0.3, 1) + numpy.random.rand()"
    path = written(tmp_path, f"import random, numpy; return [{draw}] * view.own.degree")

    def run(name, seed):
        scenario = api.Scenario(maps="ring:5", backend="sim", policies=path, seed=seed)
        return api.run(scenario, tmp_path / name, report=False)

    first = run("first", 1)
    intervals = first.routers["hello_interval"].round(1)
    assert intervals.nunique() > 2
    assert not intervals.equals(run("other", 2).routers["hello_interval"].round(1))
    again = api.rerun(tmp_path / "first", "mine", 3, tmp_path / "again")
    assert again.trials["loss_path_seconds"][0] == first.trials["loss_path_seconds"][3]


def test_analysis_never_runs_a_policy_and_a_changed_one_is_not_resumed(tmp_path):
    (folder := tmp_path / "study").mkdir()
    witness = tmp_path / "ran"
    path = written(
        folder, f"print(open({str(witness)!r}, 'w').close()); return [0.5] * view.own.degree"
    )
    scenario = folder / "study.toml"
    scenario.write_text('maps = "ring:4"\nbackend = "sim"\npolicies = ["uniform", "mine.py"]')
    command = "run", scenario, "--out", tmp_path / "out"
    assert "sent 100% more hellos than the budget" in loadmesh_json(*command)["finding"]
    assert "but send 100% more hellos" in loadmesh("tune", "ring:4", "--policy", path).stdout
    witness.unlink()
    loadmesh("analyze", tmp_path / "out")
    assert not witness.exists() and "return [0.5]" in (tmp_path / "out/report.html").read_text()
    shutil.rmtree(tmp_path / "out/arms/1/trial-0001")
    text = path.read_text()
    path.write_text(text.replace("0.5", "0.6"))
    assert "the policy mine has changed" in loadmesh(*command, expect=2).stderr
    path.write_text(text)
    assert json.loads(loadmesh(*command, "--json").stdout)["complete"]

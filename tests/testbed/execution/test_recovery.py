"""What a run does after a power cut, a fault in a trial, or a move to another host."""

import shutil
from collections import Counter

import pytest

from analysis.record import storage
from analysis.record.run_record import RunRecord
from testbed import Scenario, run
from testbed.execution import cluster
from testbed.execution.division import missing_jobs
from testbed.execution.output_folder import open_record
from testbed.execution.workers import Workers
from testbed.experiment.controller import Controller
from testbed.experiment.errors import NetworkError
from testbed.simulation.network import SimulatedNetwork
from tests.helpers import STORED, Patchable, plan_for
from tests.testbed.simulation.helpers import simulate


def test_parts_that_a_power_cut_emptied_are_run_again(tmp_path):
    (tmp_path / ".manifest.json.4711").write_text("{")
    expected = simulate(tmp_path, repeats=2).summary
    for name in ("1/trial-0001/changes.parquet", "1/trial-0003/meta.json", "0/steady/meta.json"):
        (tmp_path / "arms" / name).write_text("")
    assert simulate(tmp_path, repeats=2).summary == expected
    assert len(list(tmp_path.glob("arms/*/damaged-*"))) == 3


@pytest.fixture
def faults(monkeypatch):
    """Stand the simulator in for Mininet. Failing a router raises as often as this counter says."""

    def run_job(_, job):
        def apply(event):
            if event.action.name == "silence" and left[event.routers[0]] > 0:
                left[event.routers[0]] -= 1
                raise NetworkError("a daemon died")
            return network.real.apply(event)

        network = Patchable(SimulatedNetwork(job.plan, job.arm))
        network.apply = apply
        network.branches = lambda *_: None
        return Controller(network, job.plan, job.arm).run(job.trials, job.steady)

    left = Counter()
    monkeypatch.setattr(Workers, "run", run_job)
    monkeypatch.setattr("testbed.execution.executor.require_host_for", lambda _: None)
    return left


def test_a_trial_that_keeps_failing_stops_no_other_and_each_attempt_is_shown(tmp_path, faults):
    faults.update({1: 99, 4: 1})
    scenario = Scenario(maps="ring:6", policies="uniform", failures="0,1,2,3,4,5")
    results = run(scenario, tmp_path, report=False)
    (arm,) = results.summary["arms"]
    assert results.trials["trial"].tolist() == [0, 2, 3, 4, 5] and not results.summary["complete"]
    assert (arm["failed_attempts"], arm["failed_trials"]) == (3, [1, 4])
    assert "a fault ended 3 attempts (at trial 1, 4)" in "".join(results.summary["warnings"])
    faults.clear()
    resumed = run(scenario, tmp_path, report=False).summary
    assert resumed["complete"] and resumed["arms"][0]["failed_attempts"] == 3


def test_a_batch_for_dask_has_every_arm_of_its_trials_and_goes_on_after_a_fault(tmp_path, faults):
    plan = plan_for("ring:14", failures="all", repeats=2)
    batches = cluster.batches(missing_jobs(plan, open_record(tmp_path, plan)))
    numbers = [{job.arm: [t.number for t in job.trials] for _, job in batch} for batch in batches]
    assert all(batch[0] == batch[1] for batch in numbers)
    assert sorted(n for batch in numbers for n in batch[0]) == list(range(28))
    faults[12] = 1
    outcomes = cluster._run_batch(
        [job for _, job in batches[numbers.index({0: [26, 27], 1: [26, 27]})]], 1
    )
    kinds = Counter(type(outcome).__name__ for _, outcome in outcomes)
    assert kinds == {"TrialPart": 4, "Problem": 1}


def test_a_run_that_was_resumed_on_another_host_says_so(tmp_path):
    assert not simulate(tmp_path).summary["warnings"]
    path = tmp_path / "arms" / "1" / "trial-0000" / "meta.json"
    meta = storage.read_checked_json(path)
    storage.write_checked_json(path, meta | {"origin": meta["origin"] | {"host": "elsewhere"}})
    shutil.rmtree(path.parent.with_name("trial-0001"))
    summary = simulate(tmp_path, report=True).summary
    assert sorted(origin["parts"] for origin in summary["origins"]) == [1, 5]
    assert "not all measured by the same version and host" in summary["warnings"][0]
    assert "on elsewhere" in (tmp_path / "report.html").read_text()


@pytest.mark.emulation
def test_an_unfinished_run_of_the_first_release_goes_on(tmp_path):
    folder = shutil.copytree(STORED / "run-1", tmp_path / "run")
    shutil.rmtree(folder / "arms" / "1" / "trial-0001")
    summary = run(Scenario(**RunRecord(folder).manifest["scenario"]), folder, report=False).summary
    assert summary["complete"] and len(summary["origins"]) == 2

import resource

import pytest

from testbed.execution import division, job, memory
from tests.helpers import plan_for
from tests.testbed.simulation.helpers import simulate


@pytest.mark.parametrize(
    ("gibibytes", "trials", "share", "forks"), [(64, 20, 0.5, 2), (64, 3, 0.5, 1), (2, 20, 1, 1)]
)
def test_large_simulations_share_the_cores_only_as_far_as_memory_allows(
    monkeypatch, gibibytes, trials, share, forks
):
    plan = plan_for("ring:700", backend="sim", failures=f"top:{trials}")
    monkeypatch.setattr(job, "cores", lambda: 2)
    monkeypatch.setattr(division, "cores", lambda: 2)
    monkeypatch.setattr(division, "memory_limit", lambda: gibibytes << 30)
    monkeypatch.setattr(job, "memory_limit", lambda: gibibytes << 30)
    (assignment,) = division.fill_host(
        [division.Assignment(job.Job(plan, 0, plan.trials, True), None)], None
    )
    assert (assignment.job.host_share(None), assignment.job.processes) == (share, forks)


def test_with_no_room_for_a_copy_each_trial_boots_anew_and_no_figure_changes(
    tmp_path, monkeypatch, caplog
):
    caplog.set_level("INFO")
    roomy = simulate(tmp_path / "roomy", policies="pop", failures="top:3")
    assert "anew" not in caplog.text
    monkeypatch.setattr(division, "LARGE_MAP", 5)
    monkeypatch.setattr(division, "memory_limit", lambda: 1 << 29)
    tight = simulate(tmp_path / "tight", policies="pop", failures="top:3")
    assert "with 0.5 GiB of memory, each trial boots the network anew" in caplog.text
    assert tight.trials.equals(roomy.trials) and tight.arms.equals(roomy.arms)


def test_the_lowest_limit_on_memory_counts(tmp_path, monkeypatch):
    (tmp_path / "own").write_text("1:cpu:/other\n0::/jobs/ours\n")
    (tmp_path / "jobs" / "ours").mkdir(parents=True)
    (tmp_path / "jobs" / "ours" / "memory.max").write_text("max\n")
    (tmp_path / "jobs" / "memory.max").write_text("5000\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory.memory_limit() == 5000
    monkeypatch.setattr(resource, "getrlimit", lambda _: (4000, -1))
    assert memory.memory_limit() == 4000

import os

import pytest

from testbed.execution import job
from tests.helpers import plan_for


@pytest.mark.parametrize(
    ("gibibytes", "trials", "share", "forks"), [(64, 20, 0.5, 2), (64, 3, 0.5, 1), (2, 20, 1, 1)]
)
def test_large_simulations_share_the_cores_only_as_far_as_memory_allows(
    monkeypatch, gibibytes, trials, share, forks
):
    plan = plan_for("ring:700", backend="sim", failures=f"top:{trials}")
    monkeypatch.setattr(job, "cores", lambda: 2)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": gibibytes, "SC_PAGE_SIZE": 2**30}.get)
    (assignment,) = job.fill_host([job.Assignment(job.Job(plan, 0, plan.trials, True), None)], None)
    assert (assignment.job.host_share(None), assignment.job.processes) == (share, forks)

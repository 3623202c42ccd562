"""Noticing a host that is too small."""

import pytest

from testbed import Scenario, run
from testbed.execution.workers import Workers
from testbed.experiment.errors import HostTooSmallError, NetworkError
from testbed.experiment.rest import wait_for_rest
from testbed.simulation.network import SimulatedNetwork
from tests.helpers import Patchable, plan_for, set_loss


@pytest.mark.parametrize(
    ("running", "waiting", "message"),
    [
        (1e3, 1e5, "too small .* larger --slowdown, --backend sim"),
        (0.1, 1e5, "Other programs"),
        (0.1, 0.1, None),
    ],
)
def test_the_host_is_blamed_early_but_only_if_daemons_wait_for_it(running, waiting, message):
    plan = plan_for("ring:12", backend="sim")
    network = Patchable(SimulatedNetwork(plan, 0))
    set_loss(network, 1.0)
    network.daemon_times = lambda: (running * network.now(), waiting * network.now())
    with pytest.raises(NetworkError, match=message or "no convergence"):
        wait_for_rest(network, plan, 0)
    assert (network.now() < 45) == bool(message)


def test_a_host_that_is_too_small_is_not_tried_again_with_the_same_daemon(tmp_path, monkeypatch):
    def refuse(_, job):
        tried.append(job.arm)
        raise HostTooSmallError("too small")

    tried = []
    monkeypatch.setattr(Workers, "run", refuse)
    monkeypatch.setattr("testbed.execution.executor.require_host_for", lambda _: None)
    scenario = Scenario(maps="ring:5", daemons=["loadmesh", "plain"])
    arms = run(scenario, tmp_path, at_once=1).summary["arms"]
    assert tried == [0, 2]
    assert arms[1]["problems"] == ["not tried, as the host was too small for uniform"]

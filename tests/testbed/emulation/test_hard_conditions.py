"""Real daemons when starved, on lossy links beside babeld, and beside the released daemon."""

import os
import signal
import subprocess
import sys

import pytest

from testbed import Scenario, run
from testbed.emulation.network import EmulatedNetwork
from testbed.experiment.rest import wait_for_rest
from tests.helpers import plan_for, released_files

pytestmark = pytest.mark.emulation


@pytest.mark.sandbox
def test_daemons_that_were_all_stopped_change_no_route():
    plan = plan_for("Abilene", policies="best", timers={"hello": 0.4})
    network = EmulatedNetwork(plan, 0)
    assert wait_for_rest(network, plan, 0)[0]
    for number, seconds in ((signal.SIGSTOP, 13), (signal.SIGCONT, 3)):  # past the routes' life
        for pid in network.daemons.pids:
            os.kill(pid, number)
        network.advance(network.now() + seconds)
    assert not network.changes
    settled, statuses = wait_for_rest(network, plan, 0)
    assert settled and not any(status["counters"] for status in statuses.values())


def test_on_lossy_links_we_send_little_more_than_babeld(tmp_path):
    scenario = Scenario(
        maps="Abilene",
        failures="none",
        arms=[{"daemon": "babeld"}, {"policy": "pop"}],
        links={"loss": 0.05, "wireless": True},
        timers={"hello": 0.4},
        window=10,
        clock="virtual",
    )
    babeld, pop = run(scenario, tmp_path, report=False).summary["arms"]
    for rate in ("control_packets_per_second", "control_bytes_per_second"):
        assert pop[rate] < 1.25 * babeld[rate]
    assert pop["lc_rank_correlation"] > 0.9


@pytest.mark.parametrize(
    ("release", "policy"), [("1d90828", "pop"), ("4174286", "best"), ("c61eec9", "pop")]
)
def test_a_released_daemon_and_this_one_route_together(release, policy, tmp_path):
    released_files("agents", tmp_path, release)
    python = ["env", f"PYTHONPATH={tmp_path}", sys.executable, "-P"]
    found = subprocess.check_output([*python, "-c", "import agents; print(agents.__file__)"])
    assert found.decode().startswith(str(tmp_path))
    released = {
        "command": [*python, "-m", "agents.daemon", "--config", "{config}"],
        "config": f'prefixes = ["{{address}}/128"]\npolicy = "{policy}"\n'
        "[timers]\nhello = 0.4\n{interfaces}",
        "config_per_interface": '[[interface]]\nname = "{name}"\ncost = {cost}',
    }
    old = [str(router) for router in range(6)]
    scenario = Scenario(
        maps="grid:4x3",
        daemon={
            "released": released,
            "both": {"mix": ["loadmesh"], "routers": dict.fromkeys(old, "released")},
        },
        daemons="both",
        policies=policy,
        failures="4,7",
        clock="virtual",
        timers={"hello": 0.4},
    )
    results = run(scenario, tmp_path / "run", report=False)
    (arm,) = results.summary["arms"]
    assert arm["trials"] == 2 and arm["paths_broken"] > 0
    assert not arm["unsettled_trials"] and not arm["not_recovered_trials"]
    assert arm["hellos_per_second"] == pytest.approx(2 * 17 / 0.4, rel=0.02)
    for _, side in results.routers.groupby(results.routers["router"].isin(old)):
        assert side["hello_interval"].max() > 1.05 * side["hello_interval"].min()

"""Real daemons on radios, segments and bad links, with gateways."""

import subprocess

import pytest

from analysis.loss.broken_paths import Reach
from analysis.network.destinations import DEFAULT
from analysis.network.events import Event
from analysis.network.faults import ACTIONS
from patches.namespaces import entered
from patches.stock import find_program
from testbed import Scenario, run
from testbed.emulation.network import EmulatedNetwork
from tests.helpers import loadmesh_json, plan_for, turning_lossy

pytestmark = pytest.mark.emulation


@pytest.mark.sandbox
@pytest.mark.parametrize("daemon", ["loadmesh+babeld-tuned+bird-tuned", "ospf"])
def test_the_default_route_moves_to_the_other_gateway_over_radios_and_a_segment(daemon):
    segment = {"links": [["2", "3"], ["3", "4"]], "medium": "segment"}
    plan = plan_for(
        "line:7",
        daemons=daemon,
        policies="uniform",
        traffic="gateways:0,6" if daemon == "ospf" else "gateways:0,1,5",
        timers={"hello": 1 if daemon == "ospf" else 0.2},
        links={"medium": "radio", "named": [segment]},
        clock="virtual",
    )
    network = EmulatedNetwork(plan, 0)

    def gateway_of(router):
        deadline = network.now() + 60
        while Reach(network.state, plan.all_paths).broken(network.forwarding).any():
            assert network.now() < deadline
            network.advance(network.now() + 0.2)
        while router not in plan.gateways:
            router = network.dump()[0][DEFAULT, router]
        return router

    for gateway in plan.gateways[:-1]:
        assert gateway_of(3) in plan.gateways
        command = [find_program("ip"), "-6", "route", "get", "fibmatch", "2001:db8::1"]
        with entered(network.fabric.namespaces[3]):
            assert subprocess.check_output(command, text=True).startswith("default via")
        network.apply(Event(0, ACTIONS["silence"], (gateway,)))
    assert gateway_of(2) == plan.gateways[-1]


def test_probes_that_follow_the_traffic_lose_what_the_tables_say(tmp_path):
    options = "--medium", "radio", "--traffic", "gateways:0,4", "--delay", 0.002, "--probes", 1000
    words = "run", "ring:8", "--hello", 0.3, "--policy", "detour", "--failures", "0", *options
    (arm,) = loadmesh_json(*words, "--out", tmp_path)["arms"]
    assert arm["probe_demand_seconds"] == pytest.approx(arm["loss_demand_seconds"], rel=0.15)
    assert arm["loss_demand_seconds"] > 0 and arm["lc_max_error"] < 1e-6
    assert arm["hellos_per_second"] == pytest.approx(8 / 0.3, rel=0.03)


def test_real_packets_bear_out_undelivered_traffic_on_bad_links(tmp_path):
    radio = {"links": [["2", "3"]], "medium": "radio", "loss": 0.3, "retries": 1}
    stalling = {"links": [["3", "4"]], "outage_every": 2, "outage_seconds": 0.2}
    scenario = Scenario(
        maps="ring:5",
        policies="best",
        timers={"hello": 0.2},
        links={"named": [radio, stalling]},
        timelines=turning_lossy(5),
        probes=500,
        window=8,
        clock="virtual",
    )
    (arm,) = run(scenario, tmp_path, report=False).summary["arms"]
    assert arm["undelivered_path_seconds"] > max(2 * arm["loss_path_seconds"], 5)
    assert arm["probe_path_seconds"] == pytest.approx(arm["undelivered_path_seconds"], rel=0.2)
    assert arm["rest_probe_loss_share"] == pytest.approx(arm["rest_undelivered_share"], rel=0.4)

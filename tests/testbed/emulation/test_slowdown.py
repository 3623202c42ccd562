"""A slowed emulation, against the wall clock, the packets on the wire and the simulator."""

import time

import pytest

from testbed.emulation.instruments import dumper
from testbed.emulation.network import EmulatedNetwork
from testbed.experiment.packets.hellos import hellos_in
from testbed.experiment.rest import wait_for_rest
from tests.helpers import loadmesh_json, plan_for

pytestmark = pytest.mark.emulation


def test_results_are_in_the_networks_own_time(tmp_path):
    words = "run ring:7 --hello 0.2 --policy uniform --failures 0,3 --probes 2000 --slowdown 3"
    (emulated,), (simulated,) = (
        loadmesh_json(*words.split(), "--backend", backend, "--out", tmp_path / backend)["arms"]
        for backend in ("mininet", "sim")
    )
    assert (emulated["slowdown"], simulated["slowdown"]) == (3, 1)
    assert emulated["hellos_per_second"] == pytest.approx(14 / 0.2, rel=0.02)
    assert emulated["seconds_per_path"] == pytest.approx(simulated["seconds_per_path"], rel=0.2)
    assert emulated["probe_path_seconds"] == pytest.approx(emulated["loss_path_seconds"], rel=0.15)


@pytest.mark.sandbox
def test_our_daemon_and_the_stock_ones_are_slowed_alike_and_route_together():
    mix = "loadmesh+babeld-tuned+bird-tuned"
    plan = plan_for("line:3", daemons=mix, policies="uniform", timers={"hello": 0.1}, slowdown=5)
    network = EmulatedNetwork(plan, 0)
    hellos = {0: [], 1: [], 2: []}
    assert wait_for_rest(network, plan, 0)[0]

    def note(router, port, _, frame):
        if port != 2:
            hellos[router] += filter(None, hellos_in(frame, ["babel"]))

    network.listen([0, 1, 2], note)
    began = time.monotonic()
    network.advance(network.now() + 1)
    assert 5 <= time.monotonic() - began < 6 and not network.changes
    for announced in hellos.values():
        assert min(announced) == 0.5 and 8 <= len(announced) <= 15


@pytest.mark.sandbox
def test_a_dump_that_skips_quiet_tables_misses_nothing(monkeypatch):
    monkeypatch.setattr(dumper, "_READ_ANYWAY", 0)
    monkeypatch.setattr(dumper, "_WORTH_THREADS", 2)
    plan = plan_for("ring:6", policies="uniform", failures="0", timers={"hello": 0.1})
    network = EmulatedNetwork(plan, 0)
    dumps = []
    for event in (None, plan.failures[0].events[0]):
        if event:
            network.apply(event)
        wait_for_rest(network, plan, 0)
        dumps.append(network.dump()[0])
        monkeypatch.setattr(dumper, "_READ_ANYWAY", 6)
        assert (dumps[-1] == network.dump()[0]).all()
        monkeypatch.setattr(dumper, "_READ_ANYWAY", 0)
    assert (dumps[0] != dumps[1]).any()

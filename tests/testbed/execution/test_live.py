"""A live network, driven from Python."""

import os
import re
import signal
import subprocess
import sys
import threading

import networkx as nx
import pytest

import loadmesh
from tests.helpers import UNPRIVILEGED, wait_for
from tests.testbed.execution.test_processes import alive, descendants


def test_the_paths_are_those_of_networkx_through_failures_and_returns():
    topology = loadmesh.read_map("Geant2001")
    graph = topology.to_networkx()
    with loadmesh.boot(topology, backend="sim", multipath=True, probes=100) as network:
        a, b = next(edge for edge in graph.edges if edge not in set(nx.bridges(graph)))
        network.fail(f"{a}~{b}")
        assert network.path(a, b) == [a, b] and network.broken_paths() > 0
        began = network.now
        network.sleep(10)
        assert network.now == pytest.approx(began + 10) and network.wait()
        broken = nx.restricted_view(graph, [], [(a, b)])
        routes = network.routes()
        for target in graph:
            hops = nx.predecessor(broken, target)
            for source in graph.nodes - {target}:
                assert sorted(routes[source][target]) == sorted(hops[source])
                assert nx.is_path(broken, routes.path(source, target))
        network.restore()
        network.fail(a, "crash")
        network.wait()
        assert network.path(b, a) == [] and a not in network.routes(b) and "x" not in routes
        assert network.status()[a].failed and network.status()[b].load is not None
        for wrong in (lambda: network.on(b, "ls"), lambda: network.fail(b, "loudly")):
            with pytest.raises(loadmesh.InputError):
                wrong()
        # A shell has its background jobs ignore SIGINT, so another signal stands in for Ctrl-C.
        signal.signal(signal.SIGUSR1, signal.default_int_handler)
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGUSR1)).start()
        with pytest.raises(KeyboardInterrupt):
            network.sleep(1e5)
        assert network.now < 1e5
    with pytest.raises(loadmesh.InputError, match="closed"):
        network.wait()


@pytest.mark.emulation
def test_real_packets_follow_the_path_and_nothing_is_left_behind():
    before = set(descendants(os.getpid()))
    keys = {"timers": {"hello": 0.3}, "addresses": "scattered"}
    with pytest.raises(ZeroDivisionError), loadmesh.boot("ring:5", **keys) as network:
        network.fail("1~2")
        network.wait()
        answer = network.on(1, "ping", "-c1", "@3").stdout
        assert int(re.search(r"ttl=(\d+)", answer)[1]) == 255 - len(network.path(1, 3)[1:-1]) == 253
        network.on(2, ["sh", "-c", "sleep 1000 >/dev/null 2>&1 &"])
        family = set(descendants(os.getpid())) - before
        raise ZeroDivisionError
    assert len(family) >= 9
    wait_for(lambda: not any(map(alive, family)), 2)


@pytest.mark.emulation
def test_it_needs_no_root_and_ends_with_a_script_that_is_killed():
    script = (
        "import loadmesh; network = loadmesh.boot('line:3', timers={'hello': 0.3}); "
        "print(network.on(0, 'ping -c1 @2').returncode, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*UNPRIVILEGED, sys.executable, "-c", script], **pipes) as process:
        assert process.stdout.readline() == b"0\n"
        family = descendants(process.pid)
        process.kill()
    assert len(family) >= 6
    wait_for(lambda: not any(map(alive, family)))

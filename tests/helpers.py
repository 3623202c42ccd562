import json
import multiprocessing
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile

import networkx as nx
import pytest
from hypothesis import strategies as st

from analysis.loss.broken_paths import Reach, replay_stages
from analysis.network.events import Alteration, Event
from analysis.network.faults import ACTIONS
from analysis.network.run_map import RunMap
from analysis.network.state import NetworkState
from loadmesh.__main__ import main
from patches.namespaces import die_with_parent
from testbed.emulation.host.sandbox import fork_into_sandbox
from testbed.experiment.rest import wait_for_rest
from testbed.scenario.plan import make_plan
from testbed.scenario.settings import Scenario
from testbed.simulation.network import SimulatedNetwork
from topologies import Link, Topology, read_map

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored"
PACKAGES = "agents", "analysis", "loadmesh", "patches", "testbed", "topologies"
RELEASE = "1d90828"
# The command, without the rendering of a run's figures. scripts/check-install runs it with them.
_UNRENDERED = """
import sys
from loadmesh.__main__ import main
if sys.argv[1:2] in (["run"], ["hunt"]):
    from analysis.report.figures import style
    style.save = lambda _, __, *words: style.Picture(*words, "data:,")
main()
"""
LOADMESH = [sys.executable, "-c", _UNRENDERED]
# Root without capabilities takes an ordinary user's way in, and can still read its own Python.
UNPRIVILEGED = [] if os.geteuid() else ["unshare", "--user", "--map-user=1000", "--map-group=1000"]
QUICK = "--hello", "0.4"
VIRTUAL = "--clock", "virtual"


def loadmesh(*arguments, expect=0, **options):
    """Run the command. Without subprocess options it runs in a fork, which saves the imports."""
    words = [str(argument) for argument in arguments]
    if options:
        done = subprocess.run([*LOADMESH, *words], capture_output=True, text=True, **options)
    else:
        with TemporaryFile("w+") as out, TemporaryFile("w+") as err:
            status = in_fork(_main, words, out, err)
            out.seek(0)
            err.seek(0)
            done = subprocess.CompletedProcess(words, status, out.read(), err.read())
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr
    return done


def in_fork(work, *arguments):
    """Call a function in a copy of this process, and return the status with which that exits."""
    process = multiprocessing.get_context("fork").Process(target=work, args=arguments)
    process.start()
    process.join()
    return process.exitcode


def _main(words, out, err):
    sys.argv = ["loadmesh", *words]
    sys.stdout = out
    sys.stderr = err
    main()


def loadmesh_json(*arguments, **options):
    return json.loads(loadmesh(*arguments, "--json", **options).stdout)


def in_sandbox(work):
    """Call a function in a fork, as process 1 of namespaces of its own. Say whether it passed."""

    def call():
        if child := fork_into_sandbox():
            sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        die_with_parent()
        work()

    process = multiprocessing.get_context("fork").Process(target=call)
    process.start()
    process.join(300)
    process.kill()
    return process.exitcode == 0


def real_map(name):
    path = ROOT.parent / "shared" / "topologies" / name
    if not path.exists():
        pytest.skip(f"the real map {name} is not beside this checkout")
    return path


def skip_except_in_ci(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def with_our_commands():
    """An environment in which a shell finds `loadmesh`."""
    return os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def released_files(folder, into, release=RELEASE):
    """Unpack a folder of a released commit."""
    archive = subprocess.run(["git", "archive", release, folder], cwd=ROOT, capture_output=True)
    if archive.returncode:
        skip_except_in_ci(f"this checkout lacks commit {release}")
    subprocess.run(["tar", "-x", "-C", into], input=archive.stdout, check=True)
    return into / folder


def drop_checksums(folder):
    """Make the parts of a run as earlier releases wrote them, so that a test may edit them."""
    for path in folder.rglob("meta.json"):
        meta = json.loads(path.read_text())
        path.write_text(json.dumps({k: v for k, v in meta.items() if "checksum" not in k}))


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result


def topology_of(graph):
    index = {node: position for position, node in enumerate(graph)}
    links = [Link(index[a], index[b], cost) for a, b, cost in graph.edges(data="weight", default=1)]
    return Topology("test", tuple(map(str, graph)), tuple(links))


def state_of(topology):
    return NetworkState(RunMap(topology))


def map_file(folder, rows, header="source,target,cost"):
    """Write a map as a table, in which a pair that comes twice has parallel links."""
    path = folder / "map.csv"
    path.write_text("\n".join([header, *rows.split()]) + "\n")
    return str(path)


def full_detour(folder, utilisation):
    """Keys for a triangle in which a and c send 100 each to b, so that a detour carries 200."""
    (traffic := folder / "traffic.csv").write_text("source,target,demand\na,b,100\nc,b,100\n")
    keys = {"source": map_file(folder, "a,b,1 b,c,1 a,c,1"), "traffic": traffic, "policies": "best"}
    return keys | {"links": {"capacity": 200 / utilisation}}


def plan_for(source, **settings):
    topology = read_map(source) if isinstance(source, str) else topology_of(source)
    return make_plan(Scenario(**{"maps": "x", "failures": "none"} | settings), topology)


def turning_lossy(seconds):
    """Timelines in which the wire from 0 to 1 loses 60% of its frames for so long."""
    wire = {"links": [["0", "1"]]}
    events = [{"at": 0, "action": "change", "loss": 0.6}, {"at": seconds, "action": "restore"}]
    return [{"name": "lossy", "events": [event | wire for event in events]}]


def set_loss(network, loss):
    adjacency = enumerate(network.state.map.topology.adjacency)
    changes = [Alteration(router, n, "loss", loss) for router, links in adjacency for n in links]
    network.apply(Event(0, ACTIONS["change"], alterations=tuple(changes)))


def changed(arm, part, **fields):
    """Copy an arm's result, with other figures in one of its parts."""
    return replace(arm, **{part: replace(getattr(arm, part), **fields)})


def broken_over_time(forwarding, changes, events, state, demand=None):
    stages = (Reach(state.after([event]), demand) for event in events)
    return replay_stages(forwarding, changes, [event.at for event in events], stages)


class Patchable:
    """Stands in for an object of a compiled class, whose methods a test could not replace."""

    def __init__(self, real):
        self.real = real

    def __getattr__(self, name):
        return getattr(self.real, name)


def converged(source, policy="uniform", **settings):
    plan = plan_for(source, backend="sim", policies=policy, **settings)
    network = SimulatedNetwork(plan, 0)
    return plan, network, wait_for_rest(network, plan, 0)[1]


@st.composite
def connected_graphs(draw, most=10, heaviest=1):
    size = draw(st.integers(3, most))
    graph = nx.empty_graph(size)
    graph.add_edges_from((node, draw(st.integers(0, node - 1))) for node in range(1, size))
    pairs = st.tuples(st.integers(0, size - 1), st.integers(0, size - 1))
    graph.add_edges_from((a, b) for a, b in draw(st.lists(pairs, max_size=size)) if a != b)
    for _, _, data in graph.edges(data=True):
        data["weight"] = draw(st.integers(1, heaviest))
    return graph

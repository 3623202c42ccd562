"""The server that forks a process for each job, and what that process does.

Each process dies with its parent, and the server with the run, even on kill -9.
"""

import gc
import importlib
import os
import select
import signal
import socket
import sys
import traceback
from multiprocessing.connection import Connection
from typing import NoReturn

from agents.policies.confinement import collect
from agents.policies.source import PolicyError, PolicySource
from analysis.record.parts import RestFacts, TrialFacts
from patches.namespaces import die_with_parent
from testbed.emulation.host.core_claim import claim_core
from testbed.emulation.host.sandbox import fork_into_sandbox
from testbed.execution.job import Job, Live
from testbed.execution.play import Play, play
from testbed.execution.session import Session
from testbed.execution.workers import AskTurn, Doing, PollTurn, Task
from testbed.experiment.controller import Controller, compile_kernels
from testbed.experiment.errors import NetworkError
from testbed.experiment.network import Network
from testbed.experiment.turns import Activity, Turns
from testbed.scenario.origin import origin
from testbed.scenario.plan import Plan, make_plan
from testbed.simulation.network import SimulatedNetwork
from topologies import InputError


class _SharedTurns(Turns):
    """Takes turns with the host's other emulations, through the process that started the run."""

    def __init__(self, channel: Connection) -> None:
        self._channel = channel
        self._asked: Activity | None = "booting"

    def ask(self, activity: Activity | None) -> None:
        if activity != self._asked:
            self._asked = activity
            self._channel.send(AskTurn(activity))

    def is_granted(self) -> bool:
        self._channel.send(PollTurn())
        return bool(self._channel.recv())


def _boot(plan: Plan, arm: int, processes: int = 1, boot: int = 0) -> Network:
    if plan.scenario.backend == "sim":
        return SimulatedNetwork(plan, arm, processes, boot)
    from testbed.emulation.network import EmulatedNetwork

    return EmulatedNetwork(plan, arm, boot)


def _run(job: Job, channel: Connection) -> None:
    """Send each part, and then None."""
    gc.disable()  # a collection would make a dump late, or double a simulation's time
    network = _boot(job.plan, job.arm, job.processes, job.boot)
    turns = _SharedTurns(channel) if job.in_real_time else None
    controller = Controller(network, job.plan, job.arm, turns, lambda x: channel.send(Doing(x)))
    for part in controller.run(job.trials, job.steady):
        part.facts.origin = origin()
        part.facts.slowdown = job.plan.slowdown
        channel.send(part)
        if job.emulated:
            gc.collect()
    channel.send(None)


def _work(task: Task, channel: Connection) -> None:
    try:
        if isinstance(task, Job):
            _run(task, channel)
        elif isinstance(task, Play):
            gc.disable()
            plan = make_plan(task.scenario, task.topology)
            channel.send(play(_boot(plan, 0), plan))
        else:
            channel.poll(None)  # The first request shows that the caller has our process id.
            Session(_boot(task.plan, 0), task, channel).serve()
    except (NetworkError, InputError) as error:
        channel.send(error)
    except PolicyError as error:
        channel.send(InputError(str(error)))


def _supervise(channel: Connection) -> None:
    """Run a task in a child, and kill it if the other end of its channel closes first."""
    task: Task = channel.recv()
    scenario = task.scenario if isinstance(task, Play) else task.plan.scenario
    is_emulated = scenario.backend == "mininet"
    claim = claim_core() if is_emulated and not scenario.in_real_time else None
    child = fork_into_sandbox() if is_emulated else os.fork()
    if not child:
        die_with_parent()
        if claim:
            claim.close()
        _work(task, channel)
        return
    if isinstance(task, Live):
        channel.send(child)
    waiter = select.poll()
    waiter.register(os.pidfd_open(child), select.POLLIN)
    waiter.register(channel, select.POLLRDHUP)
    waiter.poll()
    if claim:
        claim.close()
    os.kill(child, signal.SIGKILL)
    status, was_in_policy = collect(child)
    policy = scenario.policy(scenario.all_arms[task.arm if isinstance(task, Job) else 0].policy)
    if was_in_policy and isinstance(policy, PolicySource):
        channel.send(InputError(str(policy.ended(status))))
    elif status:
        print(f"its status was {status}", file=sys.stderr, flush=True)


def _become_job(channel: int, errors: int) -> NoReturn:
    try:
        die_with_parent()
        os.setsid()  # the kernel may share the cores out by session
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for source, target in ((os.open(os.devnull, os.O_RDONLY), 0), (errors, 1), (errors, 2)):
            os.dup2(source, target)
        connection = Connection(channel)
        _supervise(connection)
        os._exit(0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def main() -> None:
    if sys.argv[1] == "emulate":
        importlib.import_module("testbed.emulation.network")
        importlib.import_module("testbed.emulation.instruments.route_messages").compile_reader()
    compile_kernels()
    origin()
    for facts in (RestFacts, TrialFacts):
        facts.model_rebuild()  # Or the fork of each simulated trial would do that again.
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    requests = socket.socket(fileno=0)
    while descriptors := socket.recv_fds(requests, 16, 2)[1]:
        if not os.fork():
            _become_job(*descriptors)
        for descriptor in descriptors:
            os.close(descriptor)
    os._exit(0)


if __name__ == "__main__":
    main()

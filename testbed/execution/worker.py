"""The process that runs jobs. It reads each job, writes its parts, and dies with its parent."""

import fcntl
import gc
import os
import pickle
import select
import signal
import sys
from typing import BinaryIO

from testbed.execution.job import Job
from testbed.experiment.controller import Controller, compile_kernels
from testbed.experiment.errors import NetworkError
from testbed.experiment.network import Network
from testbed.simulation.network import SimulatedNetwork


def exit_when_closed(lifeline: int) -> None:
    """Exit when the parent's end of this pipe closes, which it does even on kill -9."""

    def check(*_: object) -> None:
        if select.select([lifeline], [], [], 0)[0]:
            os._exit(1)

    signal.signal(signal.SIGIO, check)
    # Process 1 takes its whole sandbox with it; a simulation's forks must hear for themselves.
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, 1 if os.getpid() == 1 else -os.getpgrp())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, fcntl.fcntl(lifeline, fcntl.F_GETFL) | os.O_ASYNC)
    check()


def _network_for(job: Job) -> Network:
    if job.plan.scenario.backend == "sim":
        return SimulatedNetwork(job.plan, job.arm, job.processes)
    from testbed.emulation.network import EmulatedNetwork

    return EmulatedNetwork(job.plan, job.arm)


def _run_and_exit(job: Job, output: BinaryIO) -> None:
    """Run a job. Write each part, and then None or what went wrong."""
    ending = None
    gc.disable()  # a collection would make a dump late, or double a simulation's time
    try:
        for part in Controller(_network_for(job), job.plan, job.arm).run(job.trials):
            pickle.dump(part, output)
            output.flush()
            if job.plan.scenario.backend != "sim":
                gc.collect()
    except NetworkError as error:
        ending = error
    pickle.dump(ending, output)
    output.flush()
    os._exit(0)


def main() -> None:
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    exit_when_closed(int(sys.argv[1]))
    compile_kernels()
    while True:
        job = pickle.load(sys.stdin.buffer)
        # A simulation runs in a fork, so that the next one starts clean and imports nothing.
        if job.plan.scenario.backend != "sim" or not os.fork():
            _run_and_exit(job, output)
        if status := os.wait()[1]:
            sys.exit(f"the simulation ended with status {os.waitstatus_to_exitcode(status)}")


if __name__ == "__main__":
    main()

"""The process that runs one job. It reads the job, writes each part, and dies with its parent."""

import fcntl
import gc
import os
import pickle
import select
import signal
import sys
from collections.abc import Iterator

from analysis.record import Part
from testbed.controller import Controller
from testbed.job import Job
from testbed.network import Network, NetworkError


def exit_when_closed(lifeline: int) -> None:
    """The parent holds the pipe open, so its end is seen even if it is killed with -9."""

    def check(*_: object) -> None:
        if select.select([lifeline], [], [], 0)[0]:
            os._exit(1)

    signal.signal(signal.SIGIO, check)
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, fcntl.fcntl(lifeline, fcntl.F_GETFL) | os.O_ASYNC)
    check()


def parts_of(job: Job) -> Iterator[Part]:
    network: Network
    if job.plan.scenario.backend == "sim":
        from testbed.simulation.network import SimulatedNetwork

        gc.disable()  # routers make next to no cycles, and scanning them all doubles the time
        network = SimulatedNetwork(job.plan, job.arm, job.processes)
    else:
        from testbed.emulation.network import EmulatedNetwork

        network = EmulatedNetwork(job.plan, job.arm)
        gc.freeze()  # a full collection would make a dump late
    return Controller(network, job.plan, job.arm).run(job.trials)


def main() -> None:
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    job = pickle.load(sys.stdin.buffer)
    exit_when_closed(0)
    try:
        for part in parts_of(job):
            pickle.dump(part, output)
            output.flush()
    except NetworkError as error:
        pickle.dump(error, output)
    output.close()
    os._exit(0)


if __name__ == "__main__":
    main()

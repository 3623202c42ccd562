"""Starts each `loadmeshd` by forking, so that all share one import's time and memory.

Reads lines of `namespace config-file log-file`, and answers each with the new process id.
The daemons wait for an empty line and then start together. Started one by one, the first would
take the processor from the rest, and route the network anew for each that joins.
"""

import gc
import os
import signal
import sys
import traceback
from pathlib import Path

from agents.daemon.main import main as daemon_main
from patches.namespaces import enter


def _become_daemon(namespace: Path, config: str, log: str, gate: int) -> None:
    status = 1
    try:
        os.read(gate, 1)
        os.close(gate)
        enter(namespace)
        with Path(log).open("ab") as file, Path(os.devnull).open("rb") as nothing:
            for source, target in ((nothing, 0), (file, 1), (file, 2)):
                os.dup2(source.fileno(), target)
        status = daemon_main(["--config", config])
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)


def main() -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    gc.collect()
    gc.freeze()
    gate, latch = os.pipe()
    for line in sys.stdin:
        if not line.strip():
            os.close(gate)
            os.close(latch)
            gate, latch = os.pipe()
            continue
        namespace, config, log = line.split()
        pid = os.fork()
        if not pid:
            os.close(latch)
            _become_daemon(Path(namespace), config, log, gate)
        print(pid, flush=True)


if __name__ == "__main__":
    main()

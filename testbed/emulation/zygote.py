"""Starts each `loadmeshd` by forking, so that all share one import's time and memory.

Reads lines of `namespace-pid config-file log-file`, and answers each with the new process id.
"""

import gc
import os
import signal
import sys
import traceback
from pathlib import Path

from agents.daemon.links import usable_interfaces
from agents.daemon.main import main as daemon_main
from agents.daemon.settings import Settings
from patches.namespaces import enter


def _become_daemon(namespace: int, config: str, log: str) -> None:
    status = 1
    try:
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
    usable_interfaces(Settings(()))  # pyroute2 builds its parsers on first use
    gc.collect()
    gc.freeze()
    for line in sys.stdin:
        namespace, config, log = line.split()
        pid = os.fork()
        if not pid:
            _become_daemon(int(namespace), config, log)
        print(pid, flush=True)


if __name__ == "__main__":
    main()

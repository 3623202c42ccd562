"""Starts each `loadmeshd` by forking, so that all share one import's time and memory.

Reads lines of `namespace config-file log-file`, and answers each with the new process id.
The daemons wait for an empty line and then start together. Started one by one, the first would
take the processor from the rest, and route the network anew for each that joins.
"""

import contextlib
import gc
import io
import os
import signal
import sys
import traceback
from pathlib import Path

from agents.daemon.main import main as daemon_main
from patches.namespaces import enter

_START = signal.SIGUSR1


def _become_daemon(namespace: Path, config: str, log: str) -> None:
    status = 1
    try:
        signal.sigwait([_START])
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [_START])
        enter(namespace)
        with Path(log).open("ab") as file, Path(os.devnull).open("rb") as nothing:
            for source, target in ((nothing, 0), (file, 1), (file, 2)):
                os.dup2(source.fileno(), target)
        status = daemon_main(["--config", config])
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)


def _warm_up() -> None:
    """Load once what each daemon would load on first use, which saves it 0.8 MB."""
    with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
        daemon_main(["--help"])


def main() -> None:
    # It collects no daemon that has ended, so that the controller can still read its exit status.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    _warm_up()
    gc.collect()
    gc.freeze()
    signal.pthread_sigmask(signal.SIG_BLOCK, [_START])
    waiting: list[int] = []
    for line in sys.stdin:
        if not line.strip():
            while waiting:
                os.kill(waiting.pop(), _START)
            continue
        namespace, config, log = line.split()
        pid = os.fork()
        if not pid:
            _become_daemon(Path(namespace), config, log)
        waiting.append(pid)
        print(pid, flush=True)


if __name__ == "__main__":
    main()

"""An interactive prompt on a live network."""

import cmd
import contextlib
import os
import shlex
import signal
import sys
import time
from collections.abc import Iterator

from analysis.network.faults import LIVE_FAULTS
from testbed.execution.live import LiveNetwork
from testbed.experiment.errors import NetworkError
from topologies import InputError

_COMMANDS = "status watch routes path on fail restore wait sleep help quit"
_FAIL_USAGE = f"fail ROUTER|A~B [{'|'.join(LIVE_FAULTS)}]"


def converse(network: LiveNetwork) -> int:
    """Run the prompt on this terminal, and return the exit status."""
    shell = Shell(network)
    running = f"It runs the daemon {network.arm.daemon} with the policy {network.arm.policy}."
    print(f"{network.topology.name} is up after {network.now:.1f} s. {running}")
    print(f"Commands: {_COMMANDS}")
    while True:
        with contextlib.suppress(KeyboardInterrupt):
            shell.cmdloop()
            return int(shell.failed and not sys.stdin.isatty())
        print()


class Shell(cmd.Cmd):
    def __init__(self, network: LiveNetwork) -> None:
        super().__init__()
        self.prompt = "loadmesh> " if sys.stdin.isatty() else ""
        self._network = network
        self.failed = False

    def onecmd(self, line: str) -> bool:
        try:
            return super().onecmd("quit" if line == "EOF" else line)
        except (ValueError, NetworkError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            self.failed = True
        except KeyboardInterrupt:
            print()
        return False

    def emptyline(self) -> bool:
        return False

    def default(self, line: str) -> None:
        raise InputError(f"unknown command {line.split()[0]!r}; try help")

    def do_status(self, _: str) -> None:
        """status: each router's address, load centrality and hello intervals."""
        statuses = self._network.status()
        width = max(len(each.address) for each in statuses.values()) + 2
        print(f"{'router':20}{'address':{width}}{'load':>10}  hello (s)")
        for node, (address, failed, load, hellos) in statuses.items():
            name = f"{node} {self._network.topology.labels.get(node, '')}"
            intervals = " ".join(sorted({f"{each:.2f}" for each in hellos.values()}))
            shown = "-" if load is None else f"{load:.1f}"
            hello = "failed" if failed else intervals
            print(f"{name:19} {address:{width}}{shown:>10}  {hello or '-'}")
        print(f"{self._network.broken_paths():.0f} broken paths")

    def do_watch(self, argument: str) -> None:
        """watch [SECONDS]: show the status every second, for that long or until Ctrl-C."""
        end = self._network.now + float(argument or "inf")
        while self._network.now < end:
            print("\033[H\033[2J" if sys.stdout.isatty() else "", end="")
            self.do_status("")
            next_at = time.monotonic() + sys.stdout.isatty()  # A simulation would flash past.
            self._network.sleep(1)
            time.sleep(max(next_at - time.monotonic(), 0))

    def do_routes(self, argument: str) -> None:
        """routes ROUTER: its next hops to each destination."""
        for destination, hops in self._network.routes(*_words(argument, "routes ROUTER")).items():
            print(f"{destination} via {' '.join(hops)}")

    def do_path(self, argument: str) -> None:
        """path A B: the routers by which the tables lead from A to B."""
        print(" ".join(self._network.path(*_words(argument, "path A B"))) or "no path")

    def do_on(self, argument: str) -> None:
        """on ROUTER COMMAND...: run a command in a router. @NAME is that router's address."""
        router, *command = shlex.split(argument) or [""]
        if not command:
            raise InputError("write: on ROUTER COMMAND...")
        sys.stdout.flush()
        terminal = {"stdin": None} if sys.stdin.isatty() else {}
        with _lending_the_terminal():
            done = self._network.on(router, command, capture_output=False, **terminal)
        self.failed |= done.returncode != 0

    def do_fail(self, argument: str) -> None:
        if not 1 <= len(words := shlex.split(argument)) <= 2:
            raise InputError(f"write: {_FAIL_USAGE}")
        self._network.fail(*words)

    def help_fail(self) -> None:
        print(f"{_FAIL_USAGE}: fail a router or a link.")
        for name, pattern in LIVE_FAULTS.items():
            print(f"  {name}: {pattern.summary}")

    def do_restore(self, argument: str) -> None:
        """restore [ROUTER|A~B] [FAULT]: bring it back, or undo only that fault; alone, undo all."""
        words = shlex.split(argument)
        topology = self._network.topology
        names = {*topology.nodes, *topology.labels.values()}
        if words and words[-1] in LIVE_FAULTS and words[-1] not in names:
            self._network.restore(*words[:-1], fault=words[-1])
        else:
            self._network.restore(*words)

    def do_wait(self, _: str) -> None:
        """wait: wait until routes, load centrality and timers have stopped changing."""
        start = self._network.now
        state = "at rest" if self._network.wait() else "routes work, but are not at rest"
        print(f"{state} after {self._network.now - start:.1f} s")

    def do_sleep(self, argument: str) -> None:
        """sleep SECONDS: let that much of the network's time pass."""
        self._network.sleep(float(*_words(argument, "sleep SECONDS")))

    def do_quit(self, _: str) -> bool:
        """quit: remove the network and leave."""
        return True


def _words(argument: str, usage: str) -> list[str]:
    if len(words := shlex.split(argument)) != usage.count(" "):
        raise InputError(f"write: {usage}")
    return words


@contextlib.contextmanager
def _lending_the_terminal() -> Iterator[None]:
    """Leave Ctrl-C to a command. A shell in a router cannot hand the terminal back, so take it."""
    on_interrupt = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
        on_output = signal.signal(signal.SIGTTOU, signal.SIG_IGN)
        with contextlib.suppress(OSError):  # There may be no terminal.
            os.tcsetpgrp(sys.stdin.fileno(), os.getpgrp())
        signal.signal(signal.SIGTTOU, on_output)

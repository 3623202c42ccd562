"""An interactive prompt on a live emulation."""

import cmd
import contextlib
import fcntl
import os
import pickle
import select
import shlex
import signal
import subprocess
import sys

from analysis.loss.broken_paths import Reach
from analysis.record.events import Action, Event
from testbed.emulation.host.sandbox import python_module, sandboxed
from testbed.emulation.network import EmulatedNetwork
from testbed.experiment import addressing
from testbed.experiment.errors import NetworkError
from testbed.experiment.rest import wait_for_rest
from testbed.scenario.failures import find_target
from testbed.scenario.plan import Plan
from topologies import InputError

_HOW: dict[str, Action] = {
    "silent": "silence",
    "carrier": "carrier",
    "stop": "stop",
    "crash": "crash",
}


def launch(plan: Plan) -> int:
    """Run the prompt in a sandbox on this terminal, and return its exit status."""
    reader, writer = os.pipe()
    command = sandboxed([*python_module("testbed.cli.shell_prompt"), str(reader)])
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command that is running
    with subprocess.Popen(command, pass_fds=[reader]) as process, os.fdopen(writer, "wb") as pipe:
        os.close(reader)
        pickle.dump(plan, pipe)
        pipe.flush()
        return process.wait()


class Shell(cmd.Cmd):
    prompt = "loadmesh> " if sys.stdin.isatty() else ""

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self._plan, self._topology = plan, plan.topology
        self._network = EmulatedNetwork(plan, 0)
        self.failed = False

    def onecmd(self, line: str) -> bool:
        try:
            self._network.advance(self._network.now())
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
        print(f"{'router':20}{'address':26}{'load':>10}  hello (s)")
        for router, node in enumerate(self._topology.nodes):
            load = hello = "-"
            if router in self._network.damage.routers:
                hello = "failed"
            elif status := self._network.status(router):
                load = f"{status['load'][status['router_id']]:.1f}" if status["load"] else "-"
                intervals = {
                    f"{each['hello_interval']:.2f}" for each in status["interfaces"].values()
                }
                hello = " ".join(sorted(intervals))
            name = f"{node} {self._topology.labels.get(node, '')}"
            print(f"{name:19} {addressing.text(addressing.address(router)):26}{load:>10}  {hello}")
        print(
            f"{Reach(self._network.damage).broken(self._network.forwarding).sum():.0f} broken paths"
        )

    def do_watch(self, argument: str) -> None:
        """watch [SECONDS]: show the status every second, for that long or until Ctrl-C."""
        end = self._network.now() + float(argument or "inf")
        while self._network.now() < end:
            print("\033[H\033[2J" if sys.stdout.isatty() else "", end="")
            self.do_status("")
            self._network.advance(self._network.now() + 1)

    def do_on(self, argument: str) -> None:
        """on ROUTER COMMAND...: run a command in a router. @NAME is that router's address."""
        words = shlex.split(argument)
        if len(words) < 2:
            raise InputError("write: on ROUTER COMMAND...")
        command = [
            addressing.text(addressing.address(self._topology.find(word[1:])))
            if word[:1] == "@"
            else word
            for word in words[1:]
        ]
        host = self._network.fabric.mininet.hosts[self._topology.find(words[0])]
        sys.stdout.flush()
        stdin = None if sys.stdin.isatty() else subprocess.DEVNULL
        process = host.popen(command, stdin=stdin, stdout=None, stderr=None)
        while process.poll() is None:  # outages come and go meanwhile
            self._network.advance(self._network.now() + 0.02)
        self.failed |= process.returncode != 0

    def do_fail(self, argument: str) -> None:
        """fail ROUTER|A~B [silent|carrier|stop|crash]: fail a router or a link."""
        words = shlex.split(argument)
        how = words[1] if len(words) == 2 else "silent"
        if not 1 <= len(words) <= 2 or how not in _HOW:
            raise InputError(f"write: fail ROUTER|A~B [{'|'.join(_HOW)}]")
        routers, links, _ = find_target(self._topology, words[0])
        if links and how in ("stop", "crash"):
            raise InputError("only a router can stop or crash")
        self._network.apply(Event(0, _HOW[how], routers, links))

    def do_restore(self, argument: str) -> None:
        """restore [ROUTER|A~B]: bring it back; alone, bring everything back."""
        events = [
            Event(0, "restore", *find_target(self._topology, w)[:2]) for w in shlex.split(argument)
        ]
        for event in events or [self._network.damage.undoing()]:
            self._network.apply(event)

    def do_wait(self, _: str) -> None:
        """wait: wait until routes, load centrality and timers have stopped changing."""
        start = self._network.now()
        settled, _statuses = wait_for_rest(self._network, self._plan, 0)
        state = "at rest" if settled else "routes work, but are not at rest"
        print(f"{state} after {self._network.now() - start:.1f} s")

    def do_quit(self, _: str) -> bool:
        """quit: remove the network and leave."""
        return True


def _exit_when_closed(lifeline: int) -> None:
    """Exit when the parent's end of this pipe closes, which it does even on kill -9."""

    def check(*_: object) -> None:
        if select.select([lifeline], [], [], 0)[0]:
            os._exit(1)

    signal.signal(signal.SIGIO, check)
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, fcntl.fcntl(lifeline, fcntl.F_GETFL) | os.O_ASYNC)
    check()


def main() -> None:
    with os.fdopen(int(sys.argv[1]), "rb") as pipe:
        plan = pickle.load(pipe)
        _exit_when_closed(pipe.fileno())
        signal.signal(signal.SIGINT, signal.default_int_handler)
        shell = Shell(plan)
        shell.onecmd("wait")
        print(f"{plan.topology.name} is up. Commands: status watch on fail restore wait help quit")
        while True:
            with contextlib.suppress(KeyboardInterrupt):
                shell.cmdloop()
                break
            print()
        sys.stdout.flush()
        os._exit(int(shell.failed and not sys.stdin.isatty()))


if __name__ == "__main__":
    main()

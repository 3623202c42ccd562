"""Hand-built namespaces for testing a daemon as an operator would run it. Use in a sandbox."""

import json
import socket
import subprocess
import sys
from pathlib import Path

from agents.daemon.status import read_status
from patches.namespaces import entered
from patches.stock import find_program
from testbed.emulation.host.sandbox import RUN_FOLDER
from tests.helpers import wait_for


class Box:
    """One network namespace."""

    def __init__(self, number):
        self.number = number
        command = ["unshare", "--net", "sh", "-c", "echo; exec sleep infinity"]
        holder = subprocess.Popen(command, stdout=subprocess.PIPE)
        holder.stdout.readline()
        self.namespace = Path(f"/proc/{holder.pid}/ns/net")
        self.pid, self.prefix = holder.pid, f"2001:db8:{number}::1"
        self.folder = RUN_FOLDER / str(number)
        self.folder.mkdir()
        self.ip("link set lo up")
        self.ip(f"addr add {self.prefix}/128 dev lo")

    def start(self, program, *arguments, **options):
        with entered(self.namespace):
            return subprocess.Popen([find_program(program), *map(str, arguments)], **options)

    def ip(self, line):
        process = self.start("ip", "-j", *line.split(), stdout=subprocess.PIPE)
        output = process.communicate()[0]
        assert process.returncode == 0, line
        return json.loads(output or "null")

    def routes(self, family=6):
        routes = self.ip(f"-{family} route show")
        learnt = [route for route in routes if route.get("protocol") in ("babel", "bird")]
        return {route["dst"]: route for route in learnt if route.get("type") != "unreachable"}

    def connect(self, other, name="e0"):
        self.ip(f"link add {name} type veth peer name {name} netns {other.pid}")
        for box in (self, other):
            box.ip(f"link set {name} addrgenmode none")
            box.ip(f"link set {name} up")
            box.ip(f"addr add fe80::{box.number}/64 dev {name} nodad")

    def socket(self, *kind):
        with entered(self.namespace):
            return socket.socket(*kind)

    def loadmeshd(self, prefixes=(), secret=None, algorithm="hmac-sha256"):
        key = f'[[interface.key]]\nsecret = "{secret}"\nalgorithm = "{algorithm}"' if secret else ""
        (self.folder / "config").write_text(
            f"prefixes = {json.dumps([self.prefix + '/128', *prefixes])}\n"
            f'state_file = "{self.folder}/state"\nstatus_socket = "{self.folder}/socket"\n'
            f'[timers]\nhello = 0.3\n[[interface]]\nname = "e*"\n{key}\n'
        )
        process = self.start(sys.executable, "-m", "agents.daemon", "-c", self.folder / "config")
        wait_for(self.status)
        return process

    def babeld(self, *statements, interface=""):
        lines = [*statements, f"interface e0 type wired hello-interval 0.3 {interface}"]
        options = [word for line in lines for word in ("-C", line)]
        return self.start(
            "babeld", "-c", "/dev/null", "-I", "", "-S", self.folder / "state", *options
        )

    def status(self):
        try:
            return read_status(self.folder / "socket")
        except (FileNotFoundError, ConnectionRefusedError):
            return None

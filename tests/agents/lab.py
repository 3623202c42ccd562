"""Hand-built namespaces for testing a daemon as an operator would run it. Use in a sandbox."""

import json
import socket
import subprocess
import sys
from pathlib import Path

from agents.daemon.status import read_status
from patches.namespaces import entered
from patches.stock import find_program
from testbed.emulation.host.sandbox import RUN_FOLDER, mount_private_filesystems
from tests.helpers import wait_for


class Box:
    """One network namespace."""

    def __init__(self, number):
        self.number = number
        command = ["unshare", "--net", "sh", "-c", "echo; exec sleep infinity"]
        holder = subprocess.Popen(command, stdout=subprocess.PIPE)
        holder.stdout.readline()
        self.namespace = Path(f"/proc/{holder.pid}/ns/net")
        self.pid = holder.pid
        self.prefix = f"2001:db8:{number}::1"
        self.folder = RUN_FOLDER / str(number)
        self.folder.mkdir()
        self.ip("link set lo up")
        self.ip(f"addr add {self.prefix}/128 dev lo")
        self.set_forwarding(ipv4=1, ipv6=1)

    def set_forwarding(self, **families):
        with entered(self.namespace):
            for family, value in families.items():
                Path(f"/proc/sys/net/{family}/conf/all/forwarding").write_text(str(value))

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

    def connect(self, other, name="e0", far_name=None, addresses=None):
        """Join two boxes by a wire. An address is what follows `ip addr add`, or None."""
        names = name, far_name or name
        self.ip(f"link add {name} type veth peer name {names[1]} netns {other.pid}")
        addresses = addresses or [f"fe80::{box.number}/64" for box in (self, other)]
        for box, own, address in zip((self, other), names, addresses, strict=True):
            box.ip(f"link set {own} addrgenmode none")
            box.ip(f"link set {own} up")
            if address:
                box.ip(f"addr add {address} dev {own} nodad")

    def output(self, program, *arguments, **options):
        process = self.start(program, *arguments, stdout=subprocess.PIPE, text=True, **options)
        text = process.communicate()[0]
        assert process.returncode == 0, text
        return text

    def socket(self, *kind):
        with entered(self.namespace):
            return socket.socket(*kind)

    def loadmeshd(self, prefixes=(), command=(sys.executable, "-m", "agents.daemon"), **settings):
        if "text" in settings:
            (self.folder / "config").write_text(settings["text"])
        else:
            self.configure(prefixes, **settings)
        with (self.folder / "log").open("a") as log:
            process = self.start(*command, "-c", self.folder / "config", stderr=log)
        wait_for(self.status)
        return process

    def configure(
        self, prefixes=(), secret=None, algorithm="hmac-sha256", hello=0.3, top="", end=""
    ):
        """Write loadmeshd's file. `top` goes before its tables, and `end` into its interface's."""
        key = f'[[interface.key]]\nsecret = "{secret}"\nalgorithm = "{algorithm}"' if secret else ""
        (self.folder / "config").write_text(
            f"prefixes = {json.dumps([self.prefix + '/128', *prefixes])}\n{top}\n"
            f'state_file = "{self.folder}/state"\nstatus_socket = "{self.folder}/socket"\n'
            f'[timers]\nhello = {hello}\n[[interface]]\nname = "e*"\n{end}\n{key}\n'
        )

    def log(self):
        return (self.folder / "log").read_text()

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


def boxes(count):
    mount_private_filesystems()
    return [Box(number + 1) for number in range(count)]


def add_stub(box, name):
    """Add an interface whose cable can be pulled by taking `far-NAME` down."""
    box.ip(f"link add {name} type veth peer name far-{name}")
    for each in (name, f"far-{name}"):
        box.ip(f"link set {each} up")


def drop(box, packets):
    chain = f"chain in {{ type filter hook input priority 0; {packets} drop; }};"
    box.output("nft", f"table ip6 tunnel {{ {chain} }}")


def linked_pair(**wire):
    a, b = boxes(2)
    a.connect(b, **wire)
    return a, b


def exchanging(a, b):
    return b.prefix in a.routes() and a.prefix in b.routes()

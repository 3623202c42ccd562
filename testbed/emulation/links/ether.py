"""Carries frames over bad links in real time, to each neighbour that would hear them."""

import math
import socket
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path

from pyroute2 import IPRoute

from analysis.record.conditions import Conditions, LinkPlan
from analysis.record.events import Damage, Direction
from analysis.record.ports import Port, Ports
from patches.namespaces import entered
from patches.stock import find_program
from testbed.emulation.host.devices import Devices
from testbed.emulation.links.delay_line import DelayLine, open_delay_line
from testbed.emulation.links.gate import FILLER_TYPE, LinkGate, ShapedGate
from testbed.emulation.links.medium import Plug, socket_name
from testbed.experiment import addressing
from testbed.experiment.errors import NetworkError

_HOOK = 'type filter hook ingress device "{}" priority 0; policy drop;'
_LINES_AT_ONCE = 200  # without root, nftables must fit a script into a socket's default buffer
_DICE = 1_000_000
_IS_MULTICAST = "@ll,7,1 1"  # the group bit of the destination's address


class Ether:
    def __init__(
        self,
        namespace: Path,
        links: LinkPlan,
        ports: Ports,
        plugs: list[Plug],
        damage: Damage,
        slowdown: float,
    ) -> None:
        self._slowdown = slowdown
        self._namespace = namespace
        self._links = links
        self._ports = ports
        self._damage = damage
        self._gates: dict[Direction, LinkGate] = {}
        self._delay_lines: dict[Direction, DelayLine] = {}
        self._applied: dict[Direction, Conditions] = {}
        self._out: set[Direction] = set()
        rules: dict[str, str] = {}
        with entered(namespace):
            self._kernel = IPRoute()
            self._devices = Devices()
            self._raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
            # It sends the fillers of all gates, and those that wait count against its buffer.
            self._raw.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4 << 20)
            for router, port in plugs:
                self._devices.bring_up(socket_name(router, port))
                rules[socket_name(router, port)] = ""
                for neighbour in port.links:
                    rules |= self._lay(router, neighbour)
        self._run_nftables(
            [f"add chain netdev links {device} {{ {_HOOK.format(device)} {rule} }}"]
            for device, rule in rules.items()
        )

    def update(self, routers: Sequence[int]) -> None:
        directions = [(r, n) for r in routers for n in self._ports.towards[r]]
        changed: dict[str, Plug] = {}
        for direction in filter(self._gates.__contains__, directions):
            router, neighbour = direction
            old = self._applied.get(direction)
            new = self._links.now(direction, self._damage).slowed(self._slowdown)
            self._applied[direction] = new
            self._set_gate(direction)
            if new != old and direction in self._delay_lines:
                self._delay_lines[direction].set(_entry(*direction), new)
            if not old or _losses(new) != _losses(old):
                port = self._ports.towards[router][neighbour]
                changed[socket_name(router, port)] = router, port
        self._run_nftables(self._hearing(router, port) for router, port in changed.values())

    def set_outage(self, direction: Direction, until: float) -> None:
        (self._out.add if until else self._out.discard)(direction)
        self._set_gate(direction)

    def carry(self) -> float:
        """The kernel does that."""
        return math.inf

    def check(self) -> None:
        for line in self._delay_lines.values():
            line.check()

    def _lay(self, router: int, neighbour: int) -> dict[str, str]:
        """Make the devices of one direction. Return the rule of each that frames come out of."""
        states = self._links.ever[router, neighbour]
        back = self._links.ever[neighbour, router]
        gate = _gate(router, neighbour)
        behind_gate = f"past{router}-{neighbour}"
        self._devices.add_pair(gate, behind_gate)
        if any(state.is_queued for state in states):
            self._gates[router, neighbour] = ShapedGate(self._devices, self._raw, gate)
        else:
            self._gates[router, neighbour] = LinkGate(self._devices, gate)
        target = socket_name(neighbour, self._ports.towards[neighbour][router])
        rules = {}
        if any(state.is_delayed for state in states | back):
            entry = _entry(router, neighbour)
            way_out = _entry(neighbour, router)
            line = self._delay_lines.get((neighbour, router))
            self._delay_lines[router, neighbour] = line or open_delay_line(
                self._kernel, self._devices, entry, way_out
            )
            rules[way_out] = f'fwd to "{target}";'
            target = entry
        return rules | {behind_gate: f'ether type != {FILLER_TYPE} fwd to "{target}";'}

    def _set_gate(self, direction: Direction) -> None:
        conditions = self._applied[direction]
        out = direction in self._out
        closed = self._damage.blocks(*direction) or (out and conditions.outage == "drop")
        gate = self._gates[direction]
        if isinstance(gate, ShapedGate):
            gate.shape(conditions, closed=closed, holding=out and conditions.outage == "hold")
        else:
            gate.set_closed(closed)

    def _hearing(self, router: int, port: Port) -> list[str]:
        """Write the rules that copy a port's frames to each neighbour that does not lose them."""
        chain = f"netdev links {socket_name(router, port)}"
        lines = [f"flush chain {chain}"]
        for neighbour in port.links:
            conditions = self._applied[router, neighbour]
            mac = addressing.mac(neighbour).hex(":")
            multicasts, unicasts, mtu = _losses(conditions)
            fits = f"meta length <= {mtu} " if mtu else ""
            gate = _gate(router, neighbour)
            for match, loss in {_IS_MULTICAST: multicasts, f"ether daddr {mac}": unicasts}.items():
                if (threshold := round(loss * _DICE)) < _DICE:
                    luck = f"numgen random mod {_DICE} >= {threshold}"
                    lines.append(f'add rule {chain} {match} {fits}{luck} dup to "{gate}"')
        return lines

    def _run_nftables(self, blocks: Iterable[list[str]]) -> None:
        """Run blocks of commands, each of which takes effect as a whole."""
        scripts: list[list[str]] = []
        for block in blocks:
            if not scripts or len(scripts[-1]) + len(block) > _LINES_AT_ONCE:
                scripts.append(["add table netdev links"])
            scripts[-1] += block
        for lines in scripts:
            self._run_script("\n".join([*lines, ""]))

    def _run_script(self, script: str) -> None:
        with entered(self._namespace):
            command = [find_program("nft") or "nft", "-f", "-"]
            done = subprocess.run(command, input=script, text=True, capture_output=True)
        if done.returncode:
            raise NetworkError(f"nftables refuses the links' rules: {done.stderr.strip()[:300]}")


def _losses(conditions: Conditions) -> tuple[float, float, int | None]:
    return conditions.lost_multicasts, conditions.lost_unicasts, conditions.mtu


def _gate(router: int, neighbour: int) -> str:
    return f"gate{router}-{neighbour}"


def _entry(router: int, neighbour: int) -> str:
    """Name the end of a delay line that takes these frames, and gives out those that come back."""
    return f"slow{router}-{neighbour}"

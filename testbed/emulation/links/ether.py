"""Carries frames over bad links in real time, to each neighbour that would hear them."""

import math
import socket
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path

from pyroute2 import IPRoute

from analysis.network import addressing
from analysis.network.conditions import Conditions
from analysis.network.hops import Direction, hop_name, neighbour_of, reverse
from analysis.network.link_plan import LinkPlan
from analysis.network.ports import Port, Ports
from analysis.network.state import NetworkState
from patches.namespaces import entered
from patches.stock import find_program
from testbed.emulation.host.devices import Devices
from testbed.emulation.links.delay_line import DelayLine, open_delay_line
from testbed.emulation.links.gate import FILLER_TYPE, LinkGate, ShapedGate
from testbed.emulation.links.medium import Plug, socket_name
from testbed.experiment.errors import NetworkError

_HOOK = 'type filter hook ingress device "{}" priority 0; policy drop;'
_LINES_AT_ONCE = 200  # without root, nftables must fit a script into a socket's default buffer
_DICE = 1_000_000
_IS_MULTICAST = "@ll,7,1 1"  # the group bit of the destination's address


class Ether:
    def __init__(
        self,
        namespace: Path,
        ports: Ports,
        plugs: list[Plug],
        state: NetworkState,
        links: LinkPlan,
        slowdown: float,
    ) -> None:
        self._slowdown = slowdown
        self._namespace = namespace
        self._links = links
        self._ports = ports
        self._state = state
        self._gates: dict[Direction, LinkGate] = {}
        self._delay_lines: dict[str, DelayLine] = {}  # by the device through which frames enter
        self._applied: dict[Direction, Conditions] = {}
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
                for hop in port.links:
                    rules |= self._lay((router, hop))
        self._run_nftables(
            [f"add chain netdev links {device} {{ {_HOOK.format(device)} {rule} }}"]
            for device, rule in rules.items()
        )

    def update(self, routers: Sequence[int]) -> None:
        directions = [(router, hop) for router in routers for hop in self._ports.towards[router]]
        changed: dict[str, Plug] = {}
        reordered = []
        for direction in filter(self._gates.__contains__, directions):
            router, hop = direction
            old = self._applied.get(direction)
            new = self._state.conditions(direction).slowed(self._slowdown)
            self._applied[direction] = new
            self._set_gate(direction)
            if new != old:
                self._set_delays(direction, new)
            if not old or _losses(new) != _losses(old) or new.duplicate != old.duplicate:
                port = self._ports.towards[router][hop]
                changed[socket_name(router, port)] = router, port
            if not old or new.reorder != old.reorder:
                reordered.append(direction)
        hearing = (self._hearing(router, port) for router, port in changed.values())
        self._run_nftables([*hearing, *map(self._passing_on, reordered)])

    def carry(self) -> float:
        """The kernel does that."""
        return math.inf

    def check(self) -> None:
        for line in self._delay_lines.values():
            line.check()

    def _lay(self, direction: Direction) -> dict[str, str]:
        """Make the devices of one direction. Return the rule of each that frames come out of."""
        states = self._links.ever[direction]
        both_ways = states | self._links.ever[reverse(direction)]
        gate = _device("gate", direction)
        self._devices.add_pair(gate, _device("past", direction))
        if any(state.is_queued for state in states):
            self._gates[direction] = ShapedGate(self._devices, self._raw, gate)
        else:
            self._gates[direction] = LinkGate(self._devices, gate)
        rules = {_device("past", direction): ""}
        if any(state.is_delayed for state in both_ways):
            rules |= self._lay_delay_line("slow", direction)
        if any(state.reorder for state in both_ways):
            rules |= self._lay_delay_line("late", direction)
        return rules

    def _lay_delay_line(self, kind: str, direction: Direction) -> dict[str, str]:
        """One line serves both directions, so frames leave by the entry of those that come back."""
        entry = _device(kind, direction)
        way_out = _device(kind, reverse(direction))
        self._delay_lines[entry] = self._delay_lines.get(way_out) or open_delay_line(
            self._kernel, self._devices, entry, way_out
        )
        return {way_out: f'fwd to "{self._receiver(direction)}";'}

    def _receiver(self, direction: Direction) -> str:
        neighbour, back = reverse(direction)
        return socket_name(neighbour, self._ports.towards[neighbour][back])

    def _set_delays(self, direction: Direction, conditions: Conditions) -> None:
        late = conditions._replace(delay=(conditions.delay or 0) + conditions.reorder_delay)
        for kind, each in (("slow", conditions), ("late", late)):
            if line := self._delay_lines.get(entry := _device(kind, direction)):
                line.set(entry, each)

    def _passing_on(self, direction: Direction) -> list[str]:
        """Write the rules for the frames behind a gate. Some may take the longer delay line."""
        chain = f"netdev links {_device('past', direction)}"
        slow = _device("slow", direction)
        usual = slow if slow in self._delay_lines else self._receiver(direction)
        start = f"add rule {chain} ether type != {FILLER_TYPE}"
        lines = [f"flush chain {chain}"]
        if reorder := self._applied[direction].reorder:
            lines.append(f'{start} {_with_chance(reorder)} fwd to "{_device("late", direction)}"')
        return [*lines, f'{start} fwd to "{usual}"']

    def _set_gate(self, direction: Direction) -> None:
        conditions = self._applied[direction]
        out = bool(self._state.out_until(direction))
        closed = self._state.blocks(direction) or (out and conditions.outage == "drop")
        gate = self._gates[direction]
        if isinstance(gate, ShapedGate):
            gate.shape(conditions, closed=closed, holding=out and conditions.outage == "hold")
        else:
            gate.set_closed(closed)

    def _hearing(self, router: int, port: Port) -> list[str]:
        """Write the rules that copy a port's frames to each neighbour that does not lose them."""
        chain = f"netdev links {socket_name(router, port)}"
        lines = [f"flush chain {chain}"]
        for hop in port.links:
            conditions = self._applied[router, hop]
            mac = addressing.mac(neighbour_of(hop)).hex(":")
            multicasts, unicasts, mtu = _losses(conditions)
            fits = f"meta length <= {mtu} " if mtu else ""
            copy = f'dup to "{_device("gate", (router, hop))}"'
            if conditions.duplicate:
                copy = f"{copy} {_with_chance(conditions.duplicate)} {copy}"
            for match, loss in {_IS_MULTICAST: multicasts, f"ether daddr {mac}": unicasts}.items():
                if round(loss * _DICE) < _DICE:
                    lines.append(f"add rule {chain} {match} {fits}{_with_chance(1 - loss)} {copy}")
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


def _with_chance(chance: float) -> str:
    return f"numgen random mod {_DICE} >= {min(round((1 - chance) * _DICE), _DICE - 1)}"


def _device(kind: str, direction: Direction) -> str:
    router, hop = direction
    return f"{kind}{router}-{hop_name(hop)}"

"""Mininet hosts for a map's routers, and their ports."""

import math
import socket
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

from pyroute2 import IPRoute

from agents.babel.wire.message import GROUP, format_prefix
from agents.daemon.kernel.netlink import LOCAL_TABLE
from analysis.network import addressing
from analysis.network.hops import LANE, neighbour_of, reverse
from analysis.network.ports import Port, Ports
from analysis.network.state import NetworkState
from patches.mininet_fixes import ContainedMininet
from patches.namespaces import entered
from testbed.emulation.clocks.clock import Clock
from testbed.emulation.clocks.virtual import VirtualClock
from testbed.emulation.host.devices import LOOPBACK, Devices
from testbed.emulation.host.kernel_timers import await_kernel, silence_kernel_timers
from testbed.emulation.instruments.route_messages import Lanes
from testbed.emulation.links.ether import Ether
from testbed.emulation.links.medium import BadMedium, Medium, Plug, socket_name
from testbed.emulation.links.relay import Relay
from testbed.emulation.links.splices import Splices
from testbed.scenario.plan import Plan
from topologies.link_marks import WIRE

_SYSCTLS = {
    "all/forwarding": 1,
    "default/forwarding": 1,
    "default/addr_gen_mode": 1,  # no address but ours
    "default/accept_dad": 0,
    "default/hop_limit": 255,
}
_GROUPS = GROUP, socket.inet_pton(socket.AF_INET6, "ff02::5")  # Babel's and OSPF's
_MEDIUMS_MAC = bytes.fromhex("02ff00000000")

_Kind = Literal["direct", "spliced", "bad"]


class Fabric:
    """Keeps the kernel's links as the network's state has them, whenever it is told to `update`."""

    def __init__(self, plan: Plan, ports: Ports, state: NetworkState, clock: Clock) -> None:
        self._ports = ports
        self._state = state
        self._clock = clock
        self.mininet = ContainedMininet()
        self._hosts = [self._add_host(f"r{router}", _SYSCTLS) for router in range(len(ports.of))]
        self.namespaces: list[Path] = [host.namespace for host in self._hosts]
        self._devices = [self._equip(plan, router) for router in range(len(ports.of))]
        plugs: dict[_Kind, list[Plug]] = {"direct": [], "spliced": [], "bad": []}
        for router, own in enumerate(ports.of):
            for port in own:
                plugs[_kind_of(plan, router, port)].append((router, port))
        for router, port in plugs["direct"]:
            neighbour, back = reverse((router, port.number))
            if router < neighbour:
                far_end = ports.towards[neighbour][back].name
                mac = addressing.mac(neighbour)
                self._add_link(router, port, self._hosts[neighbour], far_end, mac)
        # For each port in a medium, this has the devices there. It is keyed like `_with_carrier`.
        self._far_devices: dict[tuple[int, int], Devices] = {}
        self._media: list[Medium] = []
        self._bad_medium: BadMedium | None = None
        if spliced := plugs["spliced"]:
            self._media.append(Splices(self._plug_into("splices", spliced), spliced, state))
        if plugs["bad"]:
            self._bad_medium = self._open_bad_medium(plan, plugs["bad"])
            self._media.append(self._bad_medium)
        self._with_carrier: set[tuple[int, int]] = set()  # by router and port number
        self.update(range(len(ports.of)))

    def update(self, routers: Sequence[int]) -> bool:
        """Set what these routers send: their own ports, and their directions of the media.

        Return whether a port has gone down. The kernel then drops its routes without a word.
        """
        for medium in self._media:
            medium.update(routers)
        stale = [
            (r, port) for r in routers for port in self._ports.of[r] if self._is_stale(r, port)
        ]
        for router, port in stale:
            self._toggle_carrier(router, port)
        return any((router, port.number) not in self._with_carrier for router, port in stale)

    def lanes(self, router: int) -> Lanes:
        """Say which of a router's interfaces lead over a further one of parallel links."""
        devices = self._devices[router]
        ways = ((hop, port) for hop, port in self._ports.towards[router].items() if hop >= LANE)
        return {(devices.index(port.name), neighbour_of(hop)): hop for hop, port in ways}

    def carry(self) -> float:
        """Hand over the frames that are due, and return when the next will be."""
        return self._bad_medium.carry() if self._bad_medium else math.inf

    def check(self) -> None:
        if self._bad_medium:
            self._bad_medium.check()

    def _add_host(self, name: str, sysctls: dict[str, int]) -> Any:
        host = self.mininet.addHost(name)
        with entered(host.namespace):
            for key, value in sysctls.items():
                Path("/proc/sys/net/ipv6/conf", key).write_text(str(value))
        return host

    def _equip(self, plan: Plan, router: int) -> Devices:
        """Give a router its address, and the networks that it announces."""
        with entered(self.namespaces[router]):
            if isinstance(self._clock, VirtualClock):
                silence_kernel_timers()
            devices = Devices()
            devices.set_state(LOOPBACK, up=True)
            devices.add_address(LOOPBACK, addressing.address(router, plan.scenario.addresses), 128)
            if router in plan.gateways:
                _add_uplink(devices)
            if count := plan.links.map.prefixes[router]:
                _add_networks(devices, router, count)
        return devices

    def _add_link(self, router: int, port: Port, far_host: Any, far_end: str, mac: bytes) -> None:
        macs = addressing.mac(router), mac
        self._devices[router].add_wire((port.name, far_end), macs, far_host.namespace)
        self.mininet.addLink(
            self._hosts[router],
            far_host,
            intfName1=port.name,
            intfName2=far_end,
            addr1=macs[0].hex(":"),
            addr2=macs[1].hex(":"),
        )

    def _plug_into(self, name: str, plugs: list[Plug]) -> Path:
        """Make the namespace of a medium, with a device at the far end of each of these ports."""
        host = self._add_host(name, {"default/disable_ipv6": 1})
        with entered(host.namespace):
            devices = Devices()
        for router, port in plugs:
            self._add_link(router, port, host, socket_name(router, port), _MEDIUMS_MAC)
            self._far_devices[router, port.number] = devices
        return Path(host.namespace)

    def _open_bad_medium(self, plan: Plan, plugs: list[Plug]) -> BadMedium:
        parts = self._plug_into("ether", plugs), self._ports, plugs, self._state
        if isinstance(self._clock, VirtualClock):
            return Relay(*parts, self._clock)
        return Ether(*parts, plan.links, self._clock.slowdown)

    def _is_stale(self, router: int, port: Port) -> bool:
        wanted = self._state.has_carrier((router, port.number))
        return wanted != ((router, port.number) in self._with_carrier)

    def _toggle_carrier(self, router: int, port: Port) -> None:
        devices = self._devices[router]
        index = devices.index(port.name)
        self._with_carrier ^= {(router, port.number)}
        is_up = (router, port.number) in self._with_carrier
        devices.set_state(index, up=is_up)
        self._await(lambda: self._is_announced(router, port))
        if is_up:
            for neighbour in map(neighbour_of, port.links):
                mac = addressing.mac(neighbour)
                devices.add_neighbour(index, addressing.link_local(neighbour), mac)
            for group in _GROUPS:
                devices.add_neighbour(index, group, addressing.group_mac(group))
            address = addressing.link_local(router)
            devices.add_address(index, address, 64)
            self._await(lambda: (index, address) in devices.usable_addresses())
            # An address shows just before it is announced. A look at a link waits for that.
            self._await(lambda: self._is_announced(router, port))

    def _await(self, is_done: Callable[[], bool]) -> None:
        """Let the kernel finish a step, or the host's load would order what the daemons hear."""
        if isinstance(self._clock, VirtualClock):
            await_kernel("a change of carrier", is_done)

    def _is_announced(self, router: int, port: Port) -> bool:
        """Whether the kernel has told both ends of a port's veth pair if it has a carrier."""
        is_live = (router, port.number) in self._with_carrier
        if far_devices := self._far_devices.get((router, port.number)):
            far_end = socket_name(router, port)
        else:
            neighbour, back = reverse((router, port.number))
            far_devices = self._devices[neighbour]
            far_end = self._ports.towards[neighbour][back].name
            is_live = is_live and (neighbour, back) in self._with_carrier
        ends = (self._devices[router], port.name), (far_devices, far_end)
        return all(devices.is_running(name) == is_live for devices, name in ends)


def _kind_of(plan: Plan, router: int, port: Port) -> _Kind:
    states = plan.links.ever[router, port.number] | plan.links.ever[reverse((router, port.number))]
    if port.medium != WIRE or not all(state.is_perfect for state in states):
        return "bad"
    return "spliced" if port.links[port.number] in plan.may_fall_silent else "direct"


def _add_uplink(devices: Devices) -> None:
    """Let a gateway answer for the Internet, and give it a default route that leads nowhere."""
    index = _add_stub(devices, "uplink", "provider")
    # As an address of the loopback, OSPF and BIRD would announce it beside the default route.
    internet = addressing.text(addressing.INTERNET) + "/128"
    with IPRoute() as kernel:
        kernel.route("add", dst=internet, type="local", table=LOCAL_TABLE, oif=LOOPBACK)
        kernel.route(
            "add", family=socket.AF_INET6, dst="::/0", oif=index, priority=1, proto="static"
        )


def _add_networks(devices: Devices, router: int, count: int) -> None:
    index = _add_stub(devices, "lan", "hosts")
    with IPRoute() as kernel:
        for prefix in addressing.further_prefixes(router, count):
            kernel.route("add", dst=format_prefix(prefix), oif=index, priority=1, proto="static")
        # The router itself takes the test packets for their hosts. No daemon reads this table.
        block = format_prefix(addressing.further_block(router))
        kernel.route("add", dst=block, oif=LOOPBACK, type="local", table=LOCAL_TABLE)


def _add_stub(devices: Devices, name: str, far_end: str) -> int:
    """Make an interface that has a carrier but leads nowhere, and return its index."""
    devices.add_pair(name, far_end)
    Path("/proc/sys/net/ipv6/conf", far_end, "disable_ipv6").write_text("1")
    await_kernel("a change of carrier", lambda: devices.is_running(name))
    return devices.index(name)

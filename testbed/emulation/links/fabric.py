"""Mininet hosts for a map's routers, and their ports."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

from pyroute2 import IPRoute

from agents.babel.wire.message import GROUP, Prefix, format_prefix
from agents.daemon.kernel.netlink import LOCAL_TABLE
from analysis.network import addressing
from analysis.network.families import IPV4, IPV6, Family
from analysis.network.hops import LANE, neighbour_of, reverse
from analysis.network.ports import Port, Ports
from analysis.network.run_map import RunMap
from analysis.network.state import NetworkState
from patches.mininet_fixes import ContainedMininet
from patches.namespaces import entered
from testbed.emulation.clocks.clock import Clock
from testbed.emulation.clocks.virtual import VirtualClock
from testbed.emulation.host.devices import LOOPBACK, Devices
from testbed.emulation.host.kernel_timers import (
    TCP_METRICS,
    await_kernel,
    set_sysctls,
    silence_kernel_timers,
    silence_tcp_timers,
)
from testbed.emulation.instruments.route_messages import Lanes
from testbed.emulation.links.ether import Ether
from testbed.emulation.links.medium import BadMedium, Medium, Plug, socket_name
from testbed.emulation.links.relay import Relay
from testbed.emulation.links.retransmitter import Retransmitter
from testbed.emulation.links.splices import Splices
from testbed.scenario.plan import Plan
from topologies.link_marks import WIRE

# Links have IPv6 under either family, as Babel speaks by it.
_SYSCTLS = {
    "ipv6/conf/all/forwarding": 1,
    "ipv6/conf/default/forwarding": 1,
    "ipv6/conf/default/addr_gen_mode": 1,  # no address but ours
    "ipv6/conf/default/accept_dad": 0,
    "ipv6/conf/default/hop_limit": 255,
}
_IPV4_SYSCTLS = {
    "ipv4/ip_forward": 1,
    "ipv4/ip_default_ttl": 255,
    # A packet may come back to its source while routes change, and must then go on.
    "ipv4/conf/all/accept_local": 1,
    # A new namespace takes these from the host.
    **{
        f"ipv4/conf/{where}/{name}": 0
        for where in ("all", "default")
        for name in ("rp_filter", "send_redirects", "ignore_routes_with_linkdown")
    },
}
_HOST_SCOPE = 254
_MEDIUMS_MAC = bytes.fromhex("02ff00000000")

_Kind = Literal["direct", "spliced", "bad"]


class Fabric:
    """Keeps the kernel's links as the network's state has them, whenever it is told to `update`."""

    def __init__(self, plan: Plan, ports: Ports, state: NetworkState, clock: Clock) -> None:
        self._ports = ports
        self._state = state
        self._clock = clock
        self.mininet = ContainedMininet()
        self._family = plan.links.map.family
        self._runs_tcp_timers = isinstance(clock, VirtualClock) and clock.has_tcp
        sysctls = _SYSCTLS | (_IPV4_SYSCTLS if self._family == IPV4 else {})
        self._hosts = [self._add_host(f"r{router}", sysctls) for router in range(len(ports.of))]
        self.namespaces: list[Path] = [host.namespace for host in self._hosts]
        self._devices = [self._equip(plan, router) for router in range(len(ports.of))]
        plugs: dict[_Kind, list[Plug]] = {"direct": [], "spliced": [], "bad": []}
        for router, own in enumerate(ports.of):
            for port in own:
                kind = "bad" if self._runs_tcp_timers else _kind_of(plan, router, port)
                plugs[kind].append((router, port))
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
        if self._family == IPV4:
            self._number_links()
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
            set_sysctls(sysctls)
        return host

    def _number_links(self) -> None:
        """An address of IPv4 stays while its port is down, so it is given only once."""
        for router, (devices, own) in enumerate(zip(self._devices, self._ports.of, strict=True)):
            for port in own:
                address = IPV4.on_link(router, port.network)
                devices.add_address(devices.index(port.name), address, IPV4.link_length)

    def _equip(self, plan: Plan, router: int) -> Devices:
        """Give a router its address, and the networks that it announces."""
        with entered(self.namespaces[router]):
            if isinstance(self._clock, VirtualClock):
                silence_kernel_timers(self._family)
            if self._runs_tcp_timers:
                silence_tcp_timers()
            devices = Devices()
            devices.set_state(LOOPBACK, up=True)
            devices.add_address(LOOPBACK, self._family.address(router), 8 * self._family.octets)
            if router in plan.gateways:
                _add_uplink(devices, self._family)
            if plan.links.map.prefixes[router]:
                _add_networks(devices, plan.links.map, router)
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
        host = self._add_host(name, {"ipv6/conf/default/disable_ipv6": 1})
        with entered(host.namespace):
            devices = Devices()
        for router, port in plugs:
            self._add_link(router, port, host, socket_name(router, port), _MEDIUMS_MAC)
            self._far_devices[router, port.number] = devices
        return Path(host.namespace)

    def _open_bad_medium(self, plan: Plan, plugs: list[Plug]) -> BadMedium:
        parts = self._plug_into("ether", plugs), self._ports, plugs, self._state
        if isinstance(self._clock, VirtualClock):
            delay = max(each.longest_delay for each in plan.links.all_conditions)
            return Relay(
                *parts, self._clock, Retransmitter(2 * delay) if self._runs_tcp_timers else None
            )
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
            self._introduce_neighbours(devices, index, port)
            address = addressing.link_local(router)
            devices.add_address(index, address, IPV6.link_length)
            self._await(lambda: (index, address) in devices.usable_addresses())
            # An address shows just before it is announced. A look at a link waits for that.
            self._await(lambda: self._is_announced(router, port))

    def _introduce_neighbours(self, devices: Devices, index: int, port: Port) -> None:
        for neighbour in map(neighbour_of, port.links):
            far = self._family.on_link(neighbour, port.network)
            for address in dict.fromkeys([addressing.link_local(neighbour), far]):
                devices.add_neighbour(index, address, addressing.mac(neighbour))
                if self._runs_tcp_timers:
                    devices.add_route_to_neighbour(index, address, TCP_METRICS)
        for group in (GROUP, *self._family.groups):
            devices.add_neighbour(index, group, addressing.group_mac(group))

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


def _add_uplink(devices: Devices, family: Family) -> None:
    """Let a gateway answer for the Internet, and give it a default route that leads nowhere."""
    index = _add_stub(devices, "uplink", "provider")
    # As an address of the loopback, OSPF and BIRD would announce it beside the default route.
    with IPRoute() as kernel:
        _answer_for(kernel, family.internet + bytes([8 * family.octets]))
        default = {"family": family.socket_family, "dst": family.default_route}
        kernel.route("add", **default, oif=index, priority=1, proto="static")


def _add_networks(devices: Devices, run_map: RunMap, router: int) -> None:
    index = _add_stub(devices, "lan", "hosts")
    with IPRoute() as kernel:
        for prefix in run_map.further_prefixes(router):
            kernel.route("add", dst=format_prefix(prefix), oif=index, priority=1, proto="static")
        for block in run_map.family.further_blocks(run_map.destinations, router):
            _answer_for(kernel, block)
        if run_map.family == IPV4:
            # Without any rule, IPv4 searches both tables as one, and the longer prefixes would win.
            kernel.rule("add", table=LOCAL_TABLE, priority=1)


def _answer_for(kernel: IPRoute, prefix: Prefix) -> None:
    """Let the router itself take the test packets for these hosts. No daemon reads this table."""
    where = {"oif": LOOPBACK, "table": LOCAL_TABLE, "scope": _HOST_SCOPE}
    kernel.route("add", dst=format_prefix(prefix), type="local", **where)


def _add_stub(devices: Devices, name: str, far_end: str) -> int:
    """Make an interface that has a carrier but leads nowhere, and return its index."""
    devices.add_pair(name, far_end)
    set_sysctls({f"ipv6/conf/{far_end}/disable_ipv6": 1})
    await_kernel("a change of carrier", lambda: devices.is_running(name))
    return devices.index(name)

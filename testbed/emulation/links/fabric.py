"""Mininet hosts for a map's routers, and their ports."""

import contextlib
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pyroute2 import IPRoute

from agents.babel.wire.message import GROUP, Prefix, format_prefix
from agents.daemon.kernel.netlink import LOCAL_TABLE
from analysis.record.events import Damage, Direction
from analysis.record.ports import Port, Ports
from patches.mininet_fixes import ContainedMininet
from patches.namespaces import entered
from testbed.emulation.links.ether import Ether, is_direct, socket_name
from testbed.experiment import addressing
from testbed.scenario.plan import Plan

_SYSCTLS = {
    "all/forwarding": 1,
    "default/forwarding": 1,
    "default/addr_gen_mode": 1,  # no address but ours
    "default/accept_dad": 0,
    "default/hop_limit": 255,
}
_PERMANENT = 0x80
_GROUPS = GROUP, socket.inet_pton(socket.AF_INET6, "ff02::5")  # Babel's and OSPF's
_LOOPBACK = 1


class Fabric:
    """Keeps the kernel's links as `damage` has them, whenever it is told to `update`."""

    def __init__(self, plan: Plan, ports: Ports, damage: Damage, slowdown: float) -> None:
        self._ports, self._damage = ports, damage
        self.mininet = ContainedMininet()
        hosts = [self._add_host(f"r{router}", _SYSCTLS) for router in range(len(ports.of))]
        self.namespaces: list[Path] = [host.namespace for host in hosts]
        every = [(router, port) for router, own in enumerate(ports.of) for port in own]
        direct = {(r, port.number) for r, port in every if is_direct(plan, r, port)}
        for router, neighbour in sorted(direct):
            if router < neighbour:
                self.mininet.addLink(
                    hosts[router],
                    hosts[neighbour],
                    intfName1=ports.towards[router][neighbour].name,
                    intfName2=ports.towards[neighbour][router].name,
                    addr1=addressing.mac(router).hex(":"),
                    addr2=addressing.mac(neighbour).hex(":"),
                )
        self._ether = None
        if others := [(r, port) for r, port in every if (r, port.number) not in direct]:
            ether = self._add_host("ether", {"default/disable_ipv6": 1})
            for router, port in others:
                names = {"intfName1": port.name, "intfName2": socket_name(router, port)}
                macs = {"addr1": addressing.mac(router).hex(":"), "addr2": "02:ff:00:00:00:00"}
                self.mininet.addLink(hosts[router], ether, **names, **macs)
            self._ether = Ether(ether.namespace, plan.links, ports, others, damage, slowdown)
        self._has_carrier = {(router, port.number): False for router, port in every}
        for router in range(len(hosts)):
            with self._kernel(router) as kernel:
                kernel.link("set", index=_LOOPBACK, state="up")
                address = addressing.text(addressing.address(router, plan.scenario.addresses))
                kernel.addr("add", index=_LOOPBACK, address=address, prefixlen=128)
                if router in plan.gateways:
                    _add_uplink(kernel)
                if count := plan.further_prefixes[router]:
                    _add_networks(kernel, addressing.further_prefixes(router, count))
        self.update(range(len(hosts)))

    def update(self, routers: Sequence[int]) -> None:
        """Set what these routers send: their own ports, and their directions of the ether."""
        if self._ether:
            self._ether.update(routers)
        for router in routers:
            if changed := [port for port in self._ports.of[router] if self._is_stale(router, port)]:
                with self._kernel(router) as kernel:
                    for port in changed:
                        self._toggle_carrier(kernel, router, port)

    def set_outage(self, direction: Direction, *, out: bool) -> None:
        assert self._ether
        self._ether.set_outage(direction, out=out)

    def check(self) -> None:
        if self._ether:
            self._ether.check()

    def _add_host(self, name: str, sysctls: dict[str, int]) -> Any:
        host = self.mininet.addHost(name)
        with entered(host.namespace):
            for key, value in sysctls.items():
                Path("/proc/sys/net/ipv6/conf", key).write_text(str(value))
        return host

    @contextlib.contextmanager
    def _kernel(self, router: int) -> Iterator[IPRoute]:
        with entered(self.namespaces[router]), IPRoute() as kernel:
            yield kernel

    def _is_stale(self, router: int, port: Port) -> bool:
        wanted = self._ports.has_carrier(router, port, self._damage)
        return wanted != self._has_carrier[router, port.number]

    def _toggle_carrier(self, kernel: IPRoute, router: int, port: Port) -> None:
        index = socket.if_nametoindex(port.name)
        if self._has_carrier[router, port.number]:
            kernel.link("set", index=index, state="down")
        else:
            _bring_up(kernel, index, router, port)
        self._has_carrier[router, port.number] ^= True


def _bring_up(kernel: IPRoute, index: int, router: int, port: Port) -> None:
    kernel.link("set", index=index, state="up")
    # Permanent entries are exempt from the host-wide limit on the neighbour table.
    neighbours = [(addressing.link_local(each), addressing.mac(each)) for each in port.links]
    for address, mac in (*neighbours, *((g, addressing.group_mac(g)) for g in _GROUPS)):
        entry = {"dst": addressing.text(address), "lladdr": mac.hex(":")}
        kernel.neigh("replace", ifindex=index, state=_PERMANENT, **entry)
    own = addressing.text(addressing.link_local(router))
    kernel.addr("add", index=index, address=own, prefixlen=64)


def _add_uplink(kernel: IPRoute) -> None:
    """Let a gateway answer for the Internet, and give it a default route that leads nowhere."""
    # As an address of the loopback, OSPF and BIRD would announce it beside the default route.
    internet = addressing.text(addressing.INTERNET) + "/128"
    kernel.route("add", dst=internet, type="local", table=LOCAL_TABLE, oif=_LOOPBACK)
    index = _add_stub(kernel, "uplink", "provider")
    kernel.route("add", family=socket.AF_INET6, dst="::/0", oif=index, priority=1, proto="static")


def _add_networks(kernel: IPRoute, prefixes: list[Prefix]) -> None:
    index = _add_stub(kernel, "lan", "hosts")
    for prefix in prefixes:
        kernel.route("add", dst=format_prefix(prefix), oif=index, priority=1, proto="static")


def _add_stub(kernel: IPRoute, name: str, far_end: str) -> int:
    """Make an interface that has a carrier but leads nowhere, and return its index."""
    kernel.link("add", ifname=name, kind="veth", peer=far_end)
    Path("/proc/sys/net/ipv6/conf", far_end, "disable_ipv6").write_text("1")
    for each in (far_end, name):
        kernel.link("set", index=socket.if_nametoindex(each), state="up")
    return socket.if_nametoindex(name)

"""Mininet hosts and veth links for a map, and the faults that links can have."""

import contextlib
import socket
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from pyroute2 import IPRoute, NetlinkError

from agents.babel.wire.message import GROUP
from patches.mininet_fixes import ContainedMininet
from patches.namespaces import entered
from patches.stock import find_program
from testbed.experiment import addressing
from testbed.experiment.errors import NetworkError
from testbed.scenario.plan import Plan

LinkState = Literal["working", "silent", "down"]

_SYSCTLS = {
    "all/forwarding": 1,
    "default/forwarding": 1,
    "default/addr_gen_mode": 1,  # no address but ours
    "default/accept_dad": 0,
    "default/hop_limit": 255,
}
_PERMANENT = 0x80
_GROUPS = GROUP, socket.inet_pton(socket.AF_INET6, "ff02::5")  # Babel's and OSPF's
_QDISC = 0x10000


class Fabric:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._topology = plan, plan.topology
        self.mininet = ContainedMininet()
        hosts = [self.mininet.addHost(f"r{r}") for r in range(len(self._topology.nodes))]
        self.pids: list[int] = [host.pid for host in hosts]
        for pid in self.pids:
            with entered(pid):
                for name, value in _SYSCTLS.items():
                    Path("/proc/sys/net/ipv6/conf", name).write_text(str(value))
        for a, b, _ in self._topology.links:
            self.mininet.addLink(
                hosts[a],
                hosts[b],
                intfName1=addressing.interface_name(b),
                intfName2=addressing.interface_name(a),
                addr1=addressing.mac(a).hex(":"),
                addr2=addressing.mac(b).hex(":"),
            )
        self._states: dict[tuple[int, int], LinkState] = {}
        for router, neighbours in enumerate(self._topology.adjacency):
            with self._kernel(router) as kernel:
                kernel.link("set", index=1, state="up")
                address = addressing.text(addressing.address(router))
                kernel.addr("add", index=1, address=address, prefixlen=128)
                for neighbour in neighbours:
                    self._bring_up(kernel, router, neighbour)
            if plan.scenario.links.loss:
                self._add_loss(router)

    def set_ends(self, router: int, wanted: dict[int, LinkState]) -> None:
        """Set the router's own end of its links to these neighbours."""
        changed = {n: state for n, state in wanted.items() if state != self._states[router, n]}
        if not changed:
            return
        with self._kernel(router) as kernel:
            for neighbour, state in changed.items():
                index = socket.if_nametoindex(addressing.interface_name(neighbour))
                if self._states[router, neighbour] == "down":
                    self._bring_up(kernel, router, neighbour)
                elif self._states[router, neighbour] == "silent":
                    kernel.tc("del", "pfifo", index, _QDISC)
                    self._add_delay(kernel, index)
                if state == "down":
                    kernel.link("set", index=index, state="down")
                elif state == "silent":
                    # A queue with no room drops everything, and the carrier stays.
                    kernel.tc("replace", "pfifo", index, _QDISC, limit=0)
                self._states[router, neighbour] = state

    @contextlib.contextmanager
    def _kernel(self, router: int) -> Iterator[IPRoute]:
        with entered(self.pids[router]), IPRoute() as kernel:
            yield kernel

    def _bring_up(self, kernel: IPRoute, router: int, neighbour: int) -> None:
        index = socket.if_nametoindex(addressing.interface_name(neighbour))
        kernel.link("set", index=index, state="up")
        # Permanent entries are exempt from the host-wide limit on the neighbour table.
        far_end = addressing.link_local(neighbour), addressing.mac(neighbour)
        for address, mac in (far_end, *((g, addressing.group_mac(g)) for g in _GROUPS)):
            entry = {"dst": addressing.text(address), "lladdr": mac.hex(":")}
            kernel.neigh("replace", ifindex=index, state=_PERMANENT, **entry)
        own = addressing.text(addressing.link_local(router))
        kernel.addr("add", index=index, address=own, prefixlen=64)
        self._add_delay(kernel, index)
        self._states[router, neighbour] = "working"

    def _add_delay(self, kernel: IPRoute, index: int) -> None:
        links = self._plan.scenario.links
        if links.delay or links.jitter:
            jitter = (links.jitter or 0) / 2  # netem's goes both ways from the mean
            delay = round(((links.delay or 0) + jitter) * 1e6)
            try:
                kernel.tc(
                    "replace", "netem", index, 2 * _QDISC, delay=delay, jitter=round(jitter * 1e6)
                )
            except NetlinkError as error:
                raise NetworkError(f"the kernel refuses netem: {error}") from None

    def _add_loss(self, router: int) -> None:
        rules = "".join(
            f'iifname "{addressing.interface_name(neighbour)}" '
            f"numgen random mod 1000000 < {round(self._plan.link_loss(link) * 1e6)} drop\n"
            for neighbour, link in self._topology.adjacency[router].items()
        )
        script = (
            f"table ip6 loss {{ chain in {{ type filter hook prerouting priority 0\n{rules}}}\n}}\n"
        )
        with entered(self.pids[router]):
            command = [find_program("nft") or "nft", "-f", "-"]
            done = subprocess.run(command, input=script, text=True, capture_output=True)
        if done.returncode:
            raise NetworkError(f"nftables refuses the loss rules: {done.stderr.strip()}")

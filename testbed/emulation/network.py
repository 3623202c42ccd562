"""The emulated network, as the controller sees it."""

import os
import selectors
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from analysis.record.events import Damage, Event
from analysis.record.forwarding import DEFAULT, ChangeLog, Codes, Forwarding
from analysis.record.run_record import Part, Trial
from testbed.emulation.clock import Clock
from testbed.emulation.daemons.processes import Daemons
from testbed.emulation.host import sandbox
from testbed.emulation.instruments.data_socket import DataSocket
from testbed.emulation.instruments.dumper import Dumper
from testbed.emulation.instruments.kernel_routes import KernelRoutes
from testbed.emulation.instruments.route_events import listen_to
from testbed.emulation.instruments.sniffer import Sniffer
from testbed.emulation.instruments.taps import Taps
from testbed.emulation.instruments.traffic_source import TrafficSource
from testbed.emulation.links.fabric import Fabric
from testbed.experiment import addressing
from testbed.experiment.network import TapCounts
from testbed.experiment.outages import Outages
from testbed.experiment.packets.data_traffic import Traffic
from testbed.experiment.packets.frames import Listener
from testbed.scenario.plan import Plan

# Waking for each route would interrupt the daemons thousands of times in one repair.
_TICK = 0.002


class EmulatedNetwork:
    """A network of real daemons. Make it only once, in process 1 of a sandbox."""

    def __init__(self, plan: Plan, arm: int) -> None:
        sandbox.mount_private_filesystems()
        self.forwarding = Forwarding(len(plan.topology.nodes))
        self.changes = ChangeLog()
        self.damage = Damage(plan.topology)
        self.traffic: Traffic | None = None
        self._clock = clock = Clock(plan.slowdown)
        self.fabric = Fabric(plan, plan.ports[arm], self.damage, clock.slowdown)
        self._taps = Taps(plan, arm, self.fabric.namespaces) if plan.scenario.abc else None
        self.daemons = Daemons(plan, arm, self.fabric.namespaces)
        self.selector = selectors.DefaultSelector()  # each key's data is called when it is ready
        self._ports, self._packet_size = plan.ports[arm], plan.test_packet
        self._heard_ports = self._ports.heard(self.damage)
        self._sniffers: list[Sniffer] = []
        self._kernel_routes: list[KernelRoutes] = []
        # By destination. Every gateway has one for DEFAULT, all with the same address.
        self._data_sockets: dict[int, DataSocket] = {}
        for router, namespace in enumerate(self.fabric.namespaces):
            self._kernel_routes.append(
                KernelRoutes(router, namespace, self.forwarding, self.changes, clock)
            )
            self._sniffers.append(
                sniffer := Sniffer(router, namespace, self._ports.of[router], clock)
            )
            self.selector.register(sniffer.socket, selectors.EVENT_READ, sniffer.read)
            address = addressing.address(router, plan.scenario.addresses)
            self._open_data_socket(router, address, namespace)
            if router in plan.gateways:
                self._open_data_socket(DEFAULT, addressing.INTERNET, namespace)
        for events in listen_to(self.fabric.namespaces, self._kernel_routes):
            self.selector.register(events.socket, selectors.EVENT_READ, events.read)
        self._traffic_source = TrafficSource(self._data_sockets, clock)
        self._dumper = Dumper(self._kernel_routes, clock)
        self.daemons.start(range(len(self.fabric.namespaces)))
        self.outages = Outages(plan, self.now())

    def now(self) -> float:
        return self._clock.now()

    def advance(self, until: float) -> None:
        while True:
            ready = self._serve(self._clock.real_seconds_until(min(until, self.outages.next_at)))
            if self.now() >= until:
                break
            if ready:
                time.sleep(self._clock.real_seconds_until(min(self.now() + _TICK, until)))
        self.daemons.check()
        self.fabric.check()

    def apply(self, event: Event) -> float:
        self.damage.apply(event)
        began = self.now()
        if event.action in ("stop", "crash"):
            for router in event.routers:
                self.daemons.stop(router, gracefully=event.action == "stop")
        # The failed routers' own ends go first: they alone make the failure.
        neighbours = [n for router in event.routers for n in self._ports.towards[router]]
        ends = [end for link in event.links for end in self.damage.topology.links[link][:2]]
        altered = [alteration.router for alteration in event.alterations]
        touched = list(dict.fromkeys([*event.routers, *ends, *neighbours, *altered]))
        self.fabric.update(touched)
        if event.action == "carrier":
            self._serve(0.0)  # what was announced came before what a dump shows now
            for router in touched:
                self._kernel_routes[router].reconcile()
        if event.action in ("restore", "reset"):
            self.daemons.start(event.routers)
        self._heard_ports = self._ports.heard(self.damage)
        return began

    def dump(self) -> tuple[Codes, float]:
        self._serve(0.0)
        return self._dumper.dump()

    def status(self, router: int) -> dict[str, Any] | None:
        return self.daemons.status(router)

    def last_lines(self, router: int) -> list[str]:
        return self.daemons.last_lines(router)

    def listen(self, routers: list[int], listener: Listener | None) -> None:
        def if_heard(router: int, port: int, at: float, frame: bytes) -> None:
            if listener and (router, port) in self._heard_ports:
                listener(router, port, at, frame)

        chosen = set(routers)
        for router, sniffer in enumerate(self._sniffers):
            sniffer.report_to(if_heard if listener and router in chosen else None)

    def close_window(self) -> TapCounts:
        assert self._taps
        return self._taps.close_window()

    def cpu_seconds(self) -> float:
        lines = Path("/proc/stat").read_text().splitlines()
        ours = {f"cpu{core}" for core in os.sched_getaffinity(0)}
        rows = [[*map(int, line.split()[1:9])] for line in lines if line.split()[0] in ours]
        busy = sum(sum(row) - row[3] - row[4] for row in rows)  # all but idle and iowait
        return busy / os.sysconf("SC_CLK_TCK") / max(len(rows), 1) / self._clock.slowdown

    def daemon_times(self) -> tuple[float, float]:
        ran, waited = self.daemons.times()
        return ran / self._clock.slowdown, waited / self._clock.slowdown

    def branches(self, trials: Iterable[Trial], run: Callable[[Trial], Part]) -> None:
        return None

    def _serve(self, timeout: float) -> bool:
        """Read what is waiting, and do what is due; True if any was waiting."""
        self._traffic_source.follow(self.traffic)
        ready = self.selector.select(timeout)
        for key, _ in ready:
            key.data()
        for direction in self.outages.due(self.now()):
            self.fabric.set_outage(direction, out=direction in self.outages.out)
        if self.traffic:
            self.traffic.catch_up(self.now())
        return bool(ready)

    def _open_data_socket(self, destination: int, address: bytes, namespace: Path) -> None:
        self._data_sockets[destination] = opened = DataSocket(address, namespace, self._packet_size)
        self.selector.register(
            opened.socket, selectors.EVENT_READ, lambda: opened.read(self.traffic, self.now())
        )

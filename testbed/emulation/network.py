"""The emulated network, as the controller sees it."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from analysis.network.events import Event
from analysis.network.forwarding import ChangeLog, Codes, Forwarding
from analysis.network.frames import Listener
from analysis.record.arms import Trial
from analysis.record.parts import TrialPart
from analysis.record.problems import Death
from testbed.emulation.clocks.real import RealClock
from testbed.emulation.clocks.virtual import VirtualClock
from testbed.emulation.daemons.processes import Daemons
from testbed.emulation.host import sandbox
from testbed.emulation.host.packet_socket import require_no_drops
from testbed.emulation.instruments.data_socket import DataSocket, targets_in
from testbed.emulation.instruments.dumper import Dumper
from testbed.emulation.instruments.kernel_routes import KernelRoutes
from testbed.emulation.instruments.route_events import listen_to
from testbed.emulation.instruments.route_messages import RouteReader
from testbed.emulation.instruments.sniffer import Sniffer
from testbed.emulation.instruments.taps import TapProcess, Taps, plan_taps
from testbed.emulation.instruments.traffic_source import ForkedTrafficSource, TrafficSource
from testbed.emulation.links.fabric import Fabric
from testbed.experiment.network import TapCounts
from testbed.experiment.outages import OutageSchedule
from testbed.experiment.packets.data_traffic import Traffic
from testbed.scenario.plan import Plan


class EmulatedNetwork:
    """A network of real daemons. Make it only once, in process 1 of a sandbox."""

    def __init__(self, plan: Plan, arm: int, boot: int = 0) -> None:
        """On the virtual clock, the seed and the number of the `boot` decide all that is random."""
        sandbox.mount_private_filesystems()
        self.forwarding = Forwarding(plan.links.map.size, plan.links.map.prefixes)
        self.changes = ChangeLog()
        self.state = plan.links.state()
        self.traffic: Traffic | None = None
        is_virtual = plan.scenario.clock == "virtual"
        seed = f"{plan.scenario.seed} boot {boot}"
        has_tcp = plan.habits(arm).tcp
        clock = VirtualClock(seed, has_tcp=has_tcp) if is_virtual else RealClock(plan.slowdown)
        self._clock = clock
        self._family = family = plan.links.map.family
        self.fabric = Fabric(plan, plan.ports[arm], self.state, clock)
        self._taps: Taps | TapProcess | None = None
        if plan.scenario.abc:
            tap_plan = plan_taps(plan, arm, self.fabric.namespaces)
            self._taps = Taps(tap_plan, clock.on_input) if is_virtual else TapProcess(tap_plan)
        self.daemons = Daemons(plan, arm, self.fabric.namespaces, self.forwarding, clock)
        self._ports = plan.ports[arm]
        self._packet_size = plan.test_packet
        self._heard_ports = self._ports.heard(self.state)
        self._sniffers: list[Sniffer] = []
        self._listeners: dict[int, Listener] = {}
        self._recorder: Listener | None = None
        self._kernel_routes: list[KernelRoutes] = []
        reader = RouteReader(plan.links.map)
        senders = []
        for router, namespace in enumerate(self.fabric.namespaces):
            self._kernel_routes.append(
                KernelRoutes(
                    router,
                    namespace,
                    self.fabric.lanes(router),
                    reader,
                    self.forwarding,
                    self.changes,
                    clock,
                )
            )
            self._sniffers.append(
                sniffer := Sniffer(router, namespace, self._ports.of[router], family, clock)
            )
            clock.on_input(sniffer.socket, sniffer.read)
            senders.append(self._open_data_socket(family.address(router), namespace))
            if router in plan.gateways:
                self._open_data_socket(family.internet, namespace)
            if plan.links.map.prefixes[router]:
                self._open_data_socket(bytes(family.octets), namespace)  # That is any address.
        for events in listen_to(self.fabric.namespaces, self._kernel_routes, family):
            clock.on_input(events.socket, events.read)
        self._traffic_source = (
            ForkedTrafficSource(senders, targets_in(plan), clock)
            if isinstance(clock, RealClock)
            else TrafficSource(senders, targets_in(plan), clock)
        )
        self._dumper = Dumper(self._kernel_routes, clock)
        self.outages = OutageSchedule(plan, self.state, self.now())
        clock.duties = self._do_what_is_due
        self.daemons.run(range(len(self.fabric.namespaces)), self.state)

    def now(self) -> float:
        return self._clock.now()

    def advance(self, until: float) -> None:
        self._clock.advance(until)
        self.daemons.check()
        self.fabric.check()

    def apply(self, event: Event) -> float:
        routers = self.state.apply(event)
        began = self.now()
        # A daemon says goodbye over the links as they were, and starts on them as they are.
        self.daemons.halt(routers, self.state)
        if self.fabric.update(routers):
            self._clock.advance(self.now())  # What was announced came before what a dump shows now.
            for router in routers:
                self._kernel_routes[router].reconcile()
        self.daemons.run(routers, self.state)
        self._heard_ports = self._ports.heard(self.state)
        return began

    def dump(self) -> tuple[Codes, float]:
        self._clock.advance(self.now())
        return self._dumper.dump()

    def status(self, router: int) -> dict[str, Any] | None:
        return self.daemons.status(router)

    def last_lines(self, router: int) -> list[str]:
        return self.daemons.last_lines(router)

    def has_other_routes(self) -> bool:
        self.daemons.check_logs()  # A line that was refused would be the better explanation.
        return any(table.has_routes_of(self._family.other) for table in self._kernel_routes)

    def take_deaths(self) -> list[Death]:
        return self.daemons.take_deaths()

    def listen(self, routers: list[int], listener: Listener | None) -> None:
        self._switch_sniffers(dict.fromkeys(routers, listener) if listener else {}, self._recorder)

    def record(self, recorder: Listener | None) -> None:
        self._switch_sniffers(self._listeners, recorder)

    def close_window(self) -> TapCounts:
        assert self._taps
        return self._taps.close_window()

    def cpu_seconds(self) -> float:
        return self._clock.host_busy_seconds()

    def daemon_times(self) -> tuple[float, float]:
        return self.daemons.times()

    def branches(self, trials: Iterable[Trial], run: Callable[[Trial], TrialPart]) -> None:
        return None

    def _switch_sniffers(self, listeners: dict[int, Listener], recorder: Listener | None) -> None:
        def report(router: int, port: int, at: float, frame: bytes) -> None:
            if recorder:
                recorder(router, port, at, frame)
            if router in listeners and (router, port) in self._heard_ports:
                listeners[router](router, port, at, frame)

        self._listeners = listeners
        self._recorder = recorder
        for router, sniffer in enumerate(self._sniffers):
            sniffer.report_to(report if recorder or router in listeners else None)
            if isinstance(self._clock, VirtualClock):
                require_no_drops(sniffer.socket)

    def _do_what_is_due(self) -> float:
        """Begin and end outages, and send packets and frames. Return when more will be due."""
        if senders := self.outages.play(self.now()):
            self.fabric.update(senders)
        next_packet = self._traffic_source.follow(self.traffic)
        return min(self.outages.next_at, next_packet, self.fabric.carry())

    def _open_data_socket(self, address: bytes, namespace: Path) -> DataSocket:
        opened = DataSocket(self._family, address, namespace, self._packet_size)
        self._clock.on_input(opened.socket, partial(self._receive_data, opened))
        return opened

    def _receive_data(self, source: DataSocket) -> None:
        for number in source.read():
            if self.traffic:
                self._traffic_source.note_sent(self.traffic)
                self.traffic.deliver(number)

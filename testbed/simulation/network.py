"""A network of `Node`s, joined by a channel for each direction of each link."""

import math
import random
import traceback
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any, Final

from agents.abc.counters import Counters
from agents.babel.config import InterfaceConfig
from agents.babel.routing.route import RouteChange
from agents.babel.sharing import remember_up_to
from agents.node import Node
from agents.policies.source import PolicyError
from analysis.network.destinations import DEFAULT
from analysis.network.events import Event
from analysis.network.families import IPV4
from analysis.network.faults import DaemonState
from analysis.network.forwarding import NO_ROUTE, ChangeLog, Codes, Forwarding
from analysis.network.frames import Listener
from analysis.network.hops import neighbour_of, reverse
from analysis.network.ports import Port
from analysis.record.arms import Trial
from analysis.record.parts import TrialPart
from analysis.record.problems import Death
from testbed.experiment.channel import Channel
from testbed.experiment.errors import NetworkError
from testbed.experiment.network import TapCounts
from testbed.experiment.node_config import simulated_config
from testbed.experiment.outages import OutageSchedule
from testbed.experiment.packets.data_traffic import Traffic
from testbed.scenario.plan import LARGE_MAP, Plan
from testbed.simulation.branching import in_forks
from testbed.simulation.data_plane import DataPlane
from testbed.simulation.engine import Engine, SpinError, Station, Way
from testbed.simulation.frames import Framer
from testbed.simulation.huge_pages import copy_blocks, heap_blocks

_SHARED_VALUES: Final = 1 << 16
_LOG_LINES: Final = 10


class SimulatedNetwork:
    """Routers under a virtual clock. An interface's index is its port's number."""

    def __init__(self, plan: Plan, arm: int, processes: int = 1, boot: int = 0) -> None:
        size = len(plan.topology.nodes)
        self._ports = plan.ports[arm]
        remember_up_to(_SHARED_VALUES)
        self._foreign_blocks = heap_blocks()  # of the libraries, which a trial hardly writes to
        self.forwarding = Forwarding(size, plan.links.map.prefixes)
        self._cells = self.forwarding.table.reshape(-1).data  # quicker to index than the array
        self.changes = ChangeLog()
        self.state = plan.links.state()
        self.outages = OutageSchedule(plan, self.state, 0.0)
        self.traffic: Traffic | None = None
        self._plan = plan
        self._arm = arm
        self._processes = processes
        self._channels = [
            {hop: Channel(plan.links.conditions[router, hop]) for hop in ports}
            for router, ports in enumerate(self._ports.towards)
        ]
        self._data_plane = DataPlane(plan, self._ports, self.forwarding, self._channels)
        self._rng = random.Random(
            f"{plan.scenario.seed} boot {boot}" if boot else plan.scenario.seed
        )
        self._engine = Engine(self._rng, self._install)
        self._stations = [
            Station(router, packets, Framer(router))
            for router, packets in enumerate(self._data_plane.packets)
        ]
        self._seqnos = [0] * size
        self._family = plan.links.map.family
        *announced, default_route = plan.links.map.all_prefixes
        self._destinations = {default_route: DEFAULT}
        self._destinations.update((prefix, row) for row, prefix in enumerate(announced))
        # By router, and then by the port and the address that its daemon names as a next hop.
        self._hops: list[dict[int, dict[bytes, int]]] = [
            {port.number: self._hops_by_address(port) for port in own} for own in self._ports.of
        ]
        self._join_stations()
        self._set_channels(range(size))
        for station in self._stations:
            self._start(station)

    @property
    def nodes(self) -> list[Node | None]:
        return [station.node for station in self._stations]

    def now(self) -> float:
        return self._engine.now

    def advance(self, until: float) -> None:
        while (due := min(self._data_plane.next_at(self.traffic), self.outages.next_at)) <= until:
            self._run_routers(due)
            if self.outages.next_at <= self.now():
                self._set_channels(self.outages.play(self.now()))
            self._data_plane.move(self.traffic, self.now())
        self._run_routers(until)

    def apply(self, event: Event) -> float:
        stations = [self._stations[router] for router in self.state.apply(event)]
        # A daemon says goodbye over the links as they were, and starts on them as they are.
        for station in stations:
            self._as_daemon(self._halt, station)
        self._set_channels(station.router for station in stations)
        for station in sorted(stations, key=lambda each: each.router):
            self._as_daemon(self._run, station)
        return self.now()

    def dump(self) -> tuple[Codes, float]:
        return self.forwarding.table.copy(), self.now()

    def status(self, router: int) -> dict[str, Any] | None:
        station = self._stations[router]
        return station.node.overview(self.now()) if station.node and not station.is_frozen else None

    def last_lines(self, router: int) -> list[str]:
        return []

    def has_other_routes(self) -> bool:
        return False

    def take_deaths(self) -> list[Death]:
        return []

    def listen(self, routers: list[int], listener: Listener | None) -> None:
        chosen = set(routers)
        for station in self._stations:
            station.listener = listener if station.router in chosen else None

    def record(self, recorder: Listener | None) -> None:
        self._engine.recorder = recorder

    def close_window(self) -> TapCounts:
        assert self._plan.scenario.abc
        counted = [counters.stored() for counters in self._data_plane.counters]
        self._data_plane.counters = [
            Counters(self._plan.scenario.abc.precision) for _ in self.nodes
        ]
        return counted

    def cpu_seconds(self) -> float:
        return 0.0

    def daemon_times(self) -> tuple[float, float]:
        return 0.0, 0.0

    def branches(
        self, trials: Iterable[Trial], run: Callable[[Trial], TrialPart]
    ) -> Iterator[TrialPart]:
        is_large = len(self._stations) > LARGE_MAP  # then a whole copy takes too much memory
        blocks = set() if is_large else heap_blocks() - self._foreign_blocks

        def branch(trial: Trial) -> TrialPart:
            copy_blocks(blocks)
            self._rng.seed(f"{self._plan.scenario.seed} {trial.number}")
            self._data_plane.rng.seed(f"{self._plan.scenario.seed} data {trial.number}")
            return run(trial)

        policy = self._plan.policy(self._arm)
        if self._processes > 1 or not is_large:
            return in_forks(branch, trials, self._processes, policy)
        # The last trial needs no copy. Let that be trial 0, which lasts longest and changes most.
        listed = list(trials)
        return chain(in_forks(branch, listed[1:], 1, policy), map(branch, listed[:1]))

    def _run_routers(self, until: float) -> None:
        try:
            self._engine.run(until)
        except Exception as error:
            raise self._death(self._engine.running, error) from None

    def _as_daemon(self, work: Callable[[Station], None], station: Station) -> None:
        try:
            work(station)
        except Exception as error:
            raise self._death(station.router, error) from None

    def _death(self, router: int, error: Exception) -> Exception:
        """An error in a router's code would have ended its daemon, as a traceback in its log."""
        if isinstance(error, PolicyError | MemoryError):
            return error
        death = Death(
            router=self._plan.topology.nodes[router],
            when="running" if (self.forwarding.table != NO_ROUTE).any() else "starting",
            status=None if isinstance(error, SpinError) else 1,
            last_lines="".join(traceback.format_exception(error)).splitlines()[-_LOG_LINES:],
        )
        return NetworkError.from_death(death)

    def _join_stations(self) -> None:
        for sender in self._stations:
            for port in self._ports.of[sender.router]:
                for hop in port.links:
                    neighbour, back = reverse((sender.router, hop))
                    channel = self._channels[sender.router][hop]
                    inlet = self._ports.towards[neighbour][back].number
                    way = Way(channel, sender, self._stations[neighbour], inlet)
                    sender.outlets[port.number].ways.append(way)

    def _hops_by_address(self, port: Port) -> dict[bytes, int]:
        return {self._family.on_link(neighbour_of(hop), port.network): hop for hop in port.links}

    def _set_channels(self, routers: Iterable[int]) -> None:
        for router in routers:
            for hop, channel in self._channels[router].items():
                channel.follow(self.state, (router, hop))
            for outlet in self._stations[router].outlets.values():
                outlet.is_heard = not all(way.channel.blocked for way in outlet.ways)

    def _install(self, router: int, changes: list[RouteChange]) -> None:
        size = len(self._stations)
        hops = self._hops[router]
        logged = []
        for prefix, next_hops in changes:
            if not next_hops:
                code = NO_ROUTE
            elif len(next_hops) == 1:
                code = hops[next_hops[0].interface][next_hops[0].address]
            else:
                code = self.forwarding.code(
                    [hops[each.interface][each.address] for each in next_hops]
                )
            destination = self._destinations.get(prefix)
            # The default route has the last row, and so a negative index.
            if destination is not None and self._cells[cell := destination * size + router] != code:
                self._cells[cell] = code
                logged += [self.now(), router, destination, code]
        self.changes.add_rows(logged)

    def _clear_table(self, router: int) -> None:
        if (self.forwarding.table[:, router] != NO_ROUTE).any():
            self._install(router, [(prefix, None) for prefix in self._destinations])

    def _halt(self, station: Station) -> None:
        """End a daemon that the state no longer has."""
        wanted = self.state.daemon(station.router)
        if wanted > DaemonState.FROZEN:
            self._stop(station, gracefully=wanted == DaemonState.STOPPED)

    def _run(self, station: Station) -> None:
        """Start, freeze or thaw a daemon that the state has, and show it its interfaces."""
        wanted = self.state.daemon(station.router)
        if wanted > DaemonState.FROZEN:
            return
        if not station.node:
            self._start(station)
        elif wanted == DaemonState.RUNNING:
            self._plug_in(station, station.node)
        assert station.node
        self._engine.freeze(station, station.node, is_frozen=wanted == DaemonState.FROZEN)

    def _start(self, station: Station) -> None:
        config = simulated_config(self._plan, self._arm, station.router)
        station.node = Node(config, self.now(), self._rng, self._seqnos[station.router])
        station.wake_at = math.inf
        self._clear_table(station.router)
        self._plug_in(station, station.node)

    def _stop(self, station: Station, *, gracefully: bool) -> None:
        if node := station.node:
            if gracefully:
                self._engine.transmit(station, node.shut_down(self.now()))
                self._clear_table(station.router)
            station.node = None
            station.is_frozen = False
            station.unread.clear()
            self._seqnos[station.router] = (node.table.seqno + 1) & 0xFFFF

    def _plug_in(self, station: Station, node: Node) -> None:
        """Give the node exactly the interfaces that have a carrier."""
        for port, cost, wireless, hello in self._plan.interfaces(self._arm, station.router):
            has_carrier = self.state.has_carrier((station.router, port.number))
            if has_carrier and port.number not in node.interfaces:
                own = self._family.on_link(station.router, port.network)
                config = InterfaceConfig(
                    port.name,
                    port.number,
                    station.address,
                    ipv4_address=own if self._family == IPV4 else None,
                    cost=cost,
                    wireless=wireless,
                    hello=hello,
                    rtt_cost=self._plan.scenario.links.rtt_cost,
                )
                node.add_interface(config, self.now())
            elif not has_carrier and port.number in node.interfaces:
                node.remove_interface(port.number, self.now())
        self._engine.collect(station, node)

"""A network of `Node`s, joined by a channel for each direction of each link."""

import heapq
import math
import random
from collections.abc import Callable, Iterator
from typing import Any

from agents.abc.counters import Counters
from agents.babel.config import InterfaceConfig
from agents.babel.link.interface import FRAME_HEADERS, Datagram
from agents.babel.routing.route import RouteChange
from agents.babel.wire.message import GROUP, PORT
from agents.node import Node
from analysis.record.events import Damage, Event
from analysis.record.forwarding import DEFAULT, NO_ROUTE, Codes, Forwarding
from analysis.record.run_record import Part, Trial
from testbed.experiment import addressing
from testbed.experiment.network import ObservedChange, TapCounts
from testbed.experiment.node_config import node_config
from testbed.experiment.outages import Outages
from testbed.experiment.packets.data_traffic import Traffic
from testbed.experiment.packets.frames import Listener, udp_frame
from testbed.scenario.plan import Plan
from testbed.simulation.branching import in_forks
from testbed.simulation.channel import Channel
from testbed.simulation.data_plane import DataPlane


class SimulatedNetwork:
    """Routers under a virtual clock. An interface's index is its port's number."""

    def __init__(self, plan: Plan, arm: int, processes: int = 1, boot: int = 0) -> None:
        size, self._ports = len(plan.topology.nodes), plan.ports[arm]
        self.forwarding = Forwarding(size)
        self.changes: list[ObservedChange] = []
        self.damage = Damage(plan.topology)
        self.outages = Outages(plan, 0.0)
        self.traffic: Traffic | None = None
        self.nodes: list[Node | None] = [None] * size
        self._plan, self._arm, self._processes = plan, arm, processes
        self._channels = [
            {neighbour: Channel(plan.links.conditions[router, neighbour]) for neighbour in ports}
            for router, ports in enumerate(self._ports.towards)
        ]
        self._data_plane = DataPlane(plan, self._ports, self.forwarding, self._channels)
        self._rng = random.Random(
            f"{plan.scenario.seed} boot {boot}" if boot else plan.scenario.seed
        )
        self._now = 0.0
        # Time, a tie-breaker, the router, and the sender and its datagrams unless it is a timer.
        self._queue: list[tuple[float, int, int, int, list[Datagram] | None]] = []
        self._order = 0
        self._wake_at = [math.inf] * size
        self._seqnos = [0] * size
        self._link_locals = [addressing.link_local(router) for router in range(size)]
        self._destinations = {addressing.prefix(each): each for each in range(DEFAULT, size)}
        self._listener: Listener | None = None
        self._listened: set[int] = set()
        self._set_channels()
        for router in range(size):
            self._start(router)

    def now(self) -> float:
        return self._now

    def advance(self, until: float) -> None:
        while (due := min(self._data_plane.next_at(self.traffic), self.outages.next_at)) <= until:
            self._run(due)
            for router, neighbour in self.outages.due(self._now):
                end = self.outages.out.get((router, neighbour), 0.0)
                self._channels[router][neighbour].set_outage(end)
            self._data_plane.move(self.traffic, self._now)
        self._run(until)

    def apply(self, event: Event) -> float:
        for router in event.routers:
            node = self.nodes[router]
            if node and event.action in ("stop", "crash"):
                if event.action == "stop":
                    self._transmit(router, node.shut_down(self._now))
                    self._clear_table(router)
                self.nodes[router], self._seqnos[router] = None, (node.table.seqno + 1) & 0xFFFF
        self.damage.apply(event)
        self._set_channels()
        for router, node in enumerate(self.nodes):
            if node:
                self._plug_in(router, node)
            elif router not in self.damage.routers:
                self._start(router)
        return self._now

    def dump(self) -> tuple[Codes, float]:
        return self.forwarding.table.copy(), self._now

    def status(self, router: int) -> dict[str, Any] | None:
        node = self.nodes[router]
        return node.overview(self._now) if node else None

    def listen(self, routers: list[int], listener: Listener | None) -> None:
        self._listened, self._listener = set(routers), listener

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

    def branches(self, trials: list[Trial], run: Callable[[Trial], Part]) -> Iterator[Part]:
        def branch(trial: Trial) -> Part:
            self._rng.seed(f"{self._plan.scenario.seed} {trial.number}")
            self._data_plane.rng.seed(f"{self._plan.scenario.seed} data {trial.number}")
            return run(trial)

        return in_forks(branch, trials, self._processes)

    def _run(self, until: float) -> None:
        queue, nodes, wake_at = self._queue, self.nodes, self._wake_at
        packets = self._data_plane.packets
        while queue and queue[0][0] <= until:
            now, _, router, sender, datagrams = heapq.heappop(queue)
            node = nodes[router]
            if node is None or (datagrams is None and now != wake_at[router]):
                continue
            self._now = now
            if node.wants_counts(now):
                node.receive_counts(packets[router], now)
            if datagrams is None:
                wake_at[router] = math.inf
                node.handle_timer(now)
            else:
                source, port = self._link_locals[sender], self._ports.towards[router][sender].number
                packets[router][port].received += len(datagrams)
                for _, destination, payload in datagrams:
                    node.receive_datagram(payload, port, source, now, destination)
            self._collect(router, node)
        self._now = max(self._now, until)

    def _collect(self, router: int, node: Node) -> None:
        if datagrams := node.datagrams_to_send(self._now):
            self._transmit(router, datagrams)
        if changes := node.route_changes():
            self._install(router, changes)
        deadline = min(node.get_timer(), node.traffic.due)
        if deadline < self._wake_at[router]:
            self._wake_at[router] = deadline = max(deadline, self._now)
            self._order += 1
            heapq.heappush(self._queue, (deadline, self._order, router, router, None))

    def _set_channels(self) -> None:
        self._heard_ports = self._ports.heard(self.damage)
        for router, channels in enumerate(self._channels):
            for neighbour, channel in channels.items():
                channel.blocked = self.damage.blocks(router, neighbour)
                channel.set(self._plan.links.now((router, neighbour), self.damage))

    def _transmit(self, router: int, datagrams: list[Datagram]) -> None:
        now, channels, ports = self._now, self._channels[router], self._ports.towards[router]
        listener = self._listener if router in self._listened else None
        batches: dict[tuple[int, float], list[Datagram]] = {}  # by neighbour and departure
        for datagram in datagrams:
            port, destination, payload = datagram
            self._data_plane.packets[router][port].sent += 1
            if listener and (router, port) in self._heard_ports:
                listener(router, port, now, self._frame(router, datagram))
            to_all = destination == GROUP
            for neighbour in ports[port].links if to_all else [addressing.router_of(destination)]:
                channel = channels[neighbour]
                loss = channel.loss if to_all else channel.unicast_loss
                if channel.is_closed(now) or (loss and self._rng.random() < loss):
                    continue
                octets = FRAME_HEADERS + len(payload)
                departure = channel.departure(now, octets) if channel.is_queued else now
                if departure < math.inf:
                    batches.setdefault((neighbour, departure), []).append(datagram)
        for (neighbour, departure), batch in batches.items():
            arrival = channels[neighbour].arrival(departure, self._rng.random())
            self._order += 1
            heapq.heappush(self._queue, (arrival, self._order, neighbour, router, batch))

    def _frame(self, router: int, datagram: Datagram) -> bytes:
        to = (
            addressing.group_mac(GROUP)
            if datagram.destination == GROUP
            else addressing.mac(addressing.router_of(datagram.destination))
        )
        addresses = self._link_locals[router] + datagram.destination
        return udp_frame(to + addressing.mac(router), addresses, PORT, datagram.payload)

    def _install(self, router: int, changes: list[RouteChange]) -> None:
        table = self.forwarding.table
        for prefix, next_hops in changes:
            if not next_hops:
                code = NO_ROUTE
            elif len(next_hops) == 1:
                code = addressing.router_of(next_hops[0].address)
            else:
                code = self.forwarding.code(addressing.router_of(hop.address) for hop in next_hops)
            destination = self._destinations[prefix]
            if table[destination, router] != code:
                table[destination, router] = code
                self.changes.append((self._now, router, destination, code))

    def _clear_table(self, router: int) -> None:
        self._install(router, [RouteChange(prefix, None) for prefix in self._destinations])

    def _start(self, router: int) -> None:
        config = node_config(self._plan, self._arm, router)
        self.nodes[router] = node = Node(config, self._now, self._rng, self._seqnos[router])
        self._wake_at[router] = math.inf
        self._clear_table(router)
        self._plug_in(router, node)

    def _plug_in(self, router: int, node: Node) -> None:
        """Give the node exactly the interfaces that have a carrier."""
        for port, cost, wireless, hello in self._plan.interfaces(self._arm, router):
            has_carrier = self._ports.has_carrier(router, port, self.damage)
            if has_carrier and port.number not in node.interfaces:
                address = self._link_locals[router]
                config = InterfaceConfig(
                    port.name, port.number, address, cost=cost, wireless=wireless, hello=hello
                )
                node.add_interface(config, self._now)
            elif not has_carrier and port.number in node.interfaces:
                node.remove_interface(port.number, self._now)
        self._collect(router, node)

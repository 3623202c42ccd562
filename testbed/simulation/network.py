"""A network of `Node`s joined by links with delay, jitter and loss."""

import heapq
import math
import random
from collections.abc import Callable, Iterator
from typing import Any

from agents.abc.counters import Counters
from agents.babel.config import InterfaceConfig
from agents.babel.link.interface import Datagram
from agents.babel.routing.route import RouteChange
from agents.babel.wire.message import GROUP, PORT
from agents.node import Node, NodeConfig
from analysis.record.events import Damage, Event
from analysis.record.forwarding import NO_ROUTE, Codes, Forwarding
from analysis.record.run_record import Part, Trial
from analysis.tuning import daemon_policy
from testbed.experiment import addressing
from testbed.experiment.network import ObservedChange, TapCounts
from testbed.experiment.packets.data_traffic import Traffic
from testbed.experiment.packets.frames import Listener, udp_frame
from testbed.scenario.plan import Plan
from testbed.simulation.branching import in_forks

DELAY = 0.001
JITTER = 0.0005
_HOP_LIMIT = 255


class SimulatedNetwork:
    """Routers under a virtual clock. An interface's index is the router at its far end."""

    def __init__(self, plan: Plan, arm: int, processes: int = 1, boot: int = 0) -> None:
        size, links = len(plan.topology.nodes), plan.scenario.links
        self.forwarding = Forwarding(size)
        self.changes: list[ObservedChange] = []
        self.damage = Damage(plan.topology)
        self.traffic: Traffic | None = None
        self.loss = [plan.link_loss(link) for link in range(len(plan.topology.links))]
        self.nodes: list[Node | None] = [None] * size
        self._plan, self._arm, self._processes = plan, arm, processes
        self._adjacency = plan.topology.adjacency
        self._delay = DELAY if links.delay is None else max(links.delay, 1e-6)
        self._jitter = JITTER if links.jitter is None else links.jitter
        self._rng = random.Random(
            f"{plan.scenario.seed} boot {boot}" if boot else plan.scenario.seed
        )
        self._now = 0.0
        # Time, a tie-breaker, the router, and the sender and its datagrams unless it is a timer.
        self._queue: list[tuple[float, int, int, int, list[Datagram] | None]] = []
        self._order = 0
        self._wake_at = [math.inf] * size
        self._arrivals: list[dict[int, float]] = [dict.fromkeys(n, 0.0) for n in self._adjacency]
        self._blocked: set[int] = set()
        self._seqnos = [0] * size
        self._link_locals = [addressing.link_local(router) for router in range(size)]
        self._macs = [addressing.mac(router) for router in range(size)]
        self._routers = {addressing.prefix(router): router for router in range(size)}
        self._counters: list[Counters] = []
        self._listener: Listener | None = None
        self._listened: set[int] = set()
        for router in range(size):
            self._start(router)

    def now(self) -> float:
        return self._now

    def advance(self, until: float) -> None:
        while self.traffic and self.traffic.next_at <= until:
            self._run(self.traffic.next_at)
            for number, source, destination in self.traffic.due(self._now):
                self.traffic.delivered[number] = self._delivers(source, destination)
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
        links = range(len(self._plan.topology.links))
        self._blocked = {link for link in links if self.damage.causes(link) - {"stop"}}
        for router, node in enumerate(self.nodes):
            if node:
                self._plug_in(router, node)
            elif router not in self.damage.routers:
                self._start(router)
        return self._now

    def dump(self) -> tuple[Codes, float]:
        return self.forwarding.hops.copy(), self._now

    def status(self, router: int) -> dict[str, Any] | None:
        node = self.nodes[router]
        return node.overview(self._now) if node else None

    def listen(self, routers: list[int], listener: Listener | None) -> None:
        self._listened, self._listener = set(routers), listener

    def close_window(self) -> TapCounts:
        assert self._plan.scenario.abc
        counted = [counters.stored() for counters in self._counters]
        self._counters = [Counters(self._plan.scenario.abc.precision) for _ in self.nodes]
        return counted

    def cpu_seconds(self) -> float:
        return 0.0

    def daemon_times(self) -> tuple[float, float]:
        return 0.0, 0.0

    def branches(self, trials: list[Trial], run: Callable[[Trial], Part]) -> Iterator[Part]:
        def branch(trial: Trial) -> Part:
            self._rng.seed(f"{self._plan.scenario.seed} {trial.number}")
            return run(trial)

        return in_forks(branch, trials, self._processes)

    def _run(self, until: float) -> None:
        queue, nodes, wake_at = self._queue, self.nodes, self._wake_at
        while queue and queue[0][0] <= until:
            now, _, router, sender, datagrams = heapq.heappop(queue)
            node = nodes[router]
            if node is None or (datagrams is None and now != wake_at[router]):
                continue
            self._now = now
            if datagrams is None:
                wake_at[router] = math.inf
                node.handle_timer(now)
            else:
                source = self._link_locals[sender]
                for _, destination, payload in datagrams:
                    node.receive_datagram(payload, sender, source, now, destination)
            self._collect(router, node)
        self._now = max(self._now, until)

    def _collect(self, router: int, node: Node) -> None:
        if datagrams := node.datagrams_to_send(self._now):
            self._transmit(router, datagrams)
        if changes := node.route_changes():
            self._install(router, changes)
        deadline = node.get_timer()
        if deadline < self._wake_at[router]:
            self._wake_at[router] = deadline = max(deadline, self._now)
            self._order += 1
            heapq.heappush(self._queue, (deadline, self._order, router, router, None))

    def _transmit(self, router: int, datagrams: list[Datagram]) -> None:
        batches: dict[int, list[Datagram]] = {}
        for datagram in datagrams:
            neighbour = datagram.interface
            link = self._adjacency[router][neighbour]
            if link in self._blocked:
                continue
            if self._listener and router in self._listened:
                self._listener(router, neighbour, self._now, self._frame(router, datagram))
            if not self.loss[link] or self._rng.random() >= self.loss[link]:
                batches.setdefault(neighbour, []).append(datagram)
        arrivals = self._arrivals[router]
        for neighbour, batch in batches.items():
            # A link does not reorder.
            arrival = self._now + self._delay + self._jitter * self._rng.random()
            arrivals[neighbour] = arrival = max(arrival, arrivals[neighbour])
            self._order += 1
            heapq.heappush(self._queue, (arrival, self._order, neighbour, router, batch))

    def _frame(self, router: int, datagram: Datagram) -> bytes:
        to = (
            addressing.group_mac(GROUP)
            if datagram.destination == GROUP
            else self._macs[datagram.interface]
        )
        addresses = self._link_locals[router] + datagram.destination
        return udp_frame(to + self._macs[router], addresses, PORT, datagram.payload)

    def _install(self, router: int, changes: list[RouteChange]) -> None:
        hops = self.forwarding.hops
        for prefix, next_hops in changes:
            if not next_hops:
                code = NO_ROUTE
            elif len(next_hops) == 1:
                code = next_hops[0].interface
            else:
                code = self.forwarding.code(hop.interface for hop in next_hops)
            destination = self._routers[prefix]
            if hops[destination, router] != code:
                hops[destination, router] = code
                self.changes.append((self._now, router, destination, code))

    def _clear_table(self, router: int) -> None:
        self._install(router, [RouteChange(prefix, None) for prefix in self._routers])

    def _start(self, router: int) -> None:
        plan, arm = self._plan, self._plan.arms[self._arm]
        config = NodeConfig(
            addressing.router_id(router),
            (addressing.prefix(router),),
            plan.timers,
            daemon_policy(arm.policy),
            plan.scenario.multipath,
            plan.programs[arm.daemon][router] == "loadmesh",
            float(plan.weights[router]),
        )
        self.nodes[router] = node = Node(config, self._now, self._rng, self._seqnos[router])
        self._wake_at[router] = math.inf
        self._clear_table(router)
        self._plug_in(router, node)

    def _plug_in(self, router: int, node: Node) -> None:
        """Give the node exactly the interfaces that have a carrier."""
        for neighbour, link in self._adjacency[router].items():
            has_carrier = "carrier" not in self.damage.causes(link)
            if has_carrier and neighbour not in node.interfaces:
                config = InterfaceConfig(
                    addressing.interface_name(neighbour),
                    neighbour,
                    self._link_locals[router],
                    cost=self._plan.link_cost(link),
                    wireless=self._plan.scenario.links.wireless,
                    hello=self._plan.given_intervals[self._arm][router].get(neighbour),
                )
                node.add_interface(config, self._now)
            elif not has_carrier and neighbour in node.interfaces:
                node.remove_interface(neighbour, self._now)
        self._collect(router, node)

    def _delivers(self, source: int, destination: int) -> bool:
        router, key = source, addressing.address(source) + addressing.address(destination)
        for _ in range(_HOP_LIMIT):
            next_hops = self.forwarding.members(int(self.forwarding.hops[destination, router]))
            if not next_hops:
                break
            # Not from the shared generator, so that probes leave the routing unchanged.
            dice = hash((self._now, router, destination)) % 1_000_003
            hop = next_hops[dice % len(next_hops)]
            link = self._adjacency[router][hop]
            if self._counters and router != source and link not in self._blocked:
                self._counters[router].count(key, addressing.interface_name(hop))
            if link in self._blocked or dice / 1_000_003 < self.loss[link]:
                return False
            router = hop
        return router == destination

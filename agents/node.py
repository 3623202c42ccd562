"""A whole router, as the daemon and the simulator both run it, and what it says of itself."""

import math
import random
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from agents.babel.compiling import mypyc_attr
from agents.babel.config import RouterConfig, Timers
from agents.babel.link.faults import faults_on, is_last_resort
from agents.babel.link.interface import Interface, PacketCounts
from agents.babel.router import Router
from agents.babel.wire.message import Prefix, format_address, format_prefix
from agents.centrality.extension import Centrality
from agents.centrality.load import Sender
from agents.policies import POLICIES, Policy


@dataclass(frozen=True)
class NodeConfig:
    router_id: bytes
    prefixes: tuple[Prefix, ...]
    timers: Timers
    policy: str = "uniform"
    multipath: bool = False
    centrality: bool = True
    weight: float = 1.0
    traffic: Mapping[Prefix, float] | None = None
    slowdown: float = 1.0
    own_policy: Policy | None = None  # A user's own policy. `policy` is then only its name.
    measured_weights: bool = False

    @property
    def rules(self) -> Policy:
        return self.own_policy or POLICIES[self.policy]


@mypyc_attr(allow_interpreted_subclasses=True)  # Users may subclass it, since it is released.
class Node(Router):
    def __init__(self, config: NodeConfig, now: float, rng: random.Random, seqno: int = 0) -> None:
        super().__init__(_for_babel(config), now, rng, seqno=seqno)
        self._settings = config
        allocate = config.rules.allocate
        self.extension = self.centrality = (
            Centrality(self, allocate, self._own_traffic(), now) if config.centrality else None
        )

    @property
    def policy(self) -> str:
        return self._settings.policy

    def reconfigure(self, config: NodeConfig, now: float) -> None:
        """Take a new policy, timers, traffic and `multipath`, without dropping a route."""
        old = self._settings
        self._settings = config
        if _for_babel(config) != _for_babel(old):
            self.change_config(_for_babel(config), now)
        self._retune(now)

    def announce(self, prefixes: Mapping[Prefix, int], now: float) -> None:
        before = self._own_traffic()
        super().announce(prefixes, now)
        if self._own_traffic() != before:
            self._retune(now)

    def wants_counts(self, now: float) -> bool:
        meter = self.centrality.meter if self.centrality else None
        return super().wants_counts(now) or (meter is not None and now >= meter.due)

    def receive_counts(self, counts: Mapping[int, PacketCounts], now: float) -> bool:
        if self.centrality:
            self.centrality.receive_counts(counts, now)
        return self.config.mechanisms.traffic_watch and super().receive_counts(counts, now)

    def idle_for(self, now: float) -> float:
        """Return the seconds since routes, load or timers changed, or 0 while they are changing."""
        if self.has_route_work or any(each.hellos.is_changing for each in self.interfaces.values()):
            return 0.0
        if any(each.up and each.avoided for each in self.neighbours.all):
            return 0.0
        if self.centrality is None:
            return now - self.changed_at
        if self.centrality.deadline != math.inf:
            return 0.0
        return now - max(self.changed_at, self.centrality.changed_at)

    def overview(self, now: float) -> dict[str, Any]:
        """The status without its routes."""
        known = self.centrality.records if self.centrality else {}
        records = {sys.intern(router_id.hex()): record for router_id, record in known.items()}
        return {
            "router_id": self.config.router_id.hex(),
            "seqno": self.table.seqno,
            "policy": self.policy,
            "measured_weights": self._settings.measured_weights,
            "idle_for": self.idle_for(now),
            "lag": self.lag.recent,
            "counters": dict(self.counters),
            "interfaces": {
                interface.config.name: self._describe(interface, now)
                for interface in self.interfaces.values()
            },
            "load": {name: record.load for name, record in records.items()},
            "degree": {name: record.degree for name, record in records.items()},
        }

    def described_routes(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield each prefix that has a route, with what the status says about it."""
        for prefix, destination in self.table.destinations.items():
            if destination.selected or destination.local:
                via = [route.neighbour.interface.config.name for route in destination.selected]
                router_id = destination.router_id.hex()
                details = {"router_id": router_id, "metric": destination.metric, "via": via}
                yield format_prefix(prefix), details

    def status(self, now: float) -> dict[str, Any]:
        return self.overview(now) | {"routes": dict(self.described_routes())}

    def _own_traffic(self) -> Sender:
        config = self._settings
        gateway = any(prefix[-1] == 0 for prefix in self.table.offers)
        measures = config.measured_weights
        return Sender(config.router_id, config.weight, config.traffic, gateway, measures)

    def _retune(self, now: float) -> None:
        if self.centrality:
            allocate = self._settings.rules.allocate
            self.centrality.reconfigure(allocate, self.config.timers, self._own_traffic(), now)

    def _describe(self, interface: Interface, now: float) -> dict[str, Any]:
        faults = faults_on(interface, self.neighbours.on(interface), now)
        heard = {format_address(a): n for a, n in self.neighbours.on(interface).items()}
        qualities = {name: each.quality for name, each in heard.items()}
        return {
            "states": {name: each.state.value for name, each in heard.items()},
            "address": format_address(interface.config.address),
            "hello_interval": interface.hellos.interval,
            "neighbours": {name: each.cost for name, each in heard.items()},
            "avoided": [name for name, each in heard.items() if is_last_resort(each)],
            "round_trips": {
                name: each.round_trip for name, each in qualities.items() if each.is_timed
            },
            "losses": {
                name: each.loss
                for name, each in qualities.items()
                if each.penalty and self.config.mechanisms.loss_costs
            },
            "faults": {format_address(address): fault for address, fault in faults.items()},
        }


def _for_babel(config: NodeConfig) -> RouterConfig:
    return RouterConfig(
        config.router_id,
        config.prefixes,
        config.timers,
        config.multipath,
        slowdown=config.slowdown,
        traffic=config.traffic,
        mechanisms=config.rules.switches,
    )

"""What links can carry, in the unit of the traffic's demands.

A link has a capacity if the scenario states one. It also has one if it has a rate and test packets
flow, since those stand for all the traffic.
"""

import math
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.network.conditions import ETHERNET_HEADER, Conditions
from analysis.network.demand import Demand
from analysis.network.link_plan import LinkPlan
from analysis.network.state import NetworkState


class PacketWorth(NamedTuple):
    """What one test packet stands for, and how much room it takes."""

    demand_seconds: float
    bits: int

    @classmethod
    def of(cls, demand: Demand, packets_a_second: float, octets: int) -> "PacketWorth":
        return cls(demand.total / packets_a_second, 8 * (ETHERNET_HEADER + octets))

    def capacity_at(self, rate: float) -> float:
        return rate / self.bits * self.demand_seconds

    def rate_for(self, capacity: float) -> float:
        return capacity / self.demand_seconds * self.bits


class Capacities(NamedTuple):
    """The traffic that the links are offered, and how to tell what they can carry of it."""

    offered: Demand
    packet: PacketWorth | None

    @classmethod
    def of(
        cls, links: LinkPlan, offered: Demand, packet: PacketWorth | None
    ) -> "Capacities | None":
        """Return None if nothing is known of any link."""
        capacities = cls(offered, packet)
        is_known = any(capacities._of(each) < math.inf for each in links.all_conditions)
        return capacities if is_known else None

    def in_state(self, state: NetworkState) -> tuple[Floats, Floats]:
        """Return the capacities, and the demand-seconds that the queues hold.

        Both are by link and direction.
        """
        ways = [state.conditions(way) for link in state.map.links for way in link.directions]
        a_packet = self.packet.demand_seconds if self.packet else 0.0
        queues = [each.queue * a_packet if each.rate else 0.0 for each in ways]
        return np.reshape([*map(self._of, ways)], (-1, 2)), np.reshape(queues, (-1, 2))

    def _of(self, conditions: Conditions) -> float:
        stated = conditions.capacity or math.inf
        if self.packet and conditions.rate:
            return min(stated, self.packet.capacity_at(conditions.rate))
        return stated

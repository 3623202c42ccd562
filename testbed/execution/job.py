"""A job is some trials of one arm on one boot of the network."""

from dataclasses import dataclass
from typing import NamedTuple

from analysis.parallel import cores
from analysis.record.arms import Trial
from testbed.execution.memory import memory_limit
from testbed.scenario.plan import LARGE_MAP, TINY_MAP, Plan

_MOST_A_CORE = 6  # emulations
_PROCESSES_A_CORE = 200
_BUSY_AT_REST = 0.3  # the share of the cores that all emulations together may take while idle
_SECONDS_A_PACKET = 0.0006  # of processor time, to send and to receive it
_ROUTES_A_PACKET = 100
_PROBES_A_PACKET = 4
_LOSSY_FACTOR = 3
TRIALS_WORTH_A_BOOT = 4
_EMULATED_TRIALS_A_BOOT = 1
_SIMULATED_TRIALS_A_BOOT = 10
_LEAST_SIZE = 5000  # routers times links that take as long to simulate as a fork and its storing
_MEMORY_SHARE = 0.25  # of the host's, beyond which networks do not run side by side
# A simulation's memory, with the copy in which one trial runs.
_OCTETS_A_PAIR = 1300
_OCTETS_A_ROUTER_AND_LINK = 650
_OCTETS_A_PROCESS = 6 << 20
_OCTETS_AN_EMULATED_PAIR = 6000


@dataclass(frozen=True)
class Job:
    plan: Plan
    arm: int
    trials: list[Trial]  # all of one repeat, so that no two repeats share a boot
    steady: bool  # whether it measures the steady state too
    processes: int = 1  # for a simulation's trials

    @property
    def emulated(self) -> bool:
        return self.plan.scenario.backend == "mininet"

    @property
    def in_real_time(self) -> bool:
        return self.plan.scenario.in_real_time

    @property
    def routers(self) -> int:
        return len(self.plan.topology.nodes)

    @property
    def repeat(self) -> int:
        return self.plan.repeat_of(self.trials[0]) if self.trials else 0

    @property
    def boot(self) -> int:
        """The number that, with the seed, decides the luck of this boot."""
        return self.trials[0].number if self.emulated and self.trials else self.repeat

    @property
    def octets(self) -> int:
        """Estimate the network's memory while it runs one trial."""
        if self.emulated:
            processes = self.routers * self.plan.habits(self.arm).processes
            return processes * _OCTETS_A_PROCESS + self.routers**2 * _OCTETS_AN_EMULATED_PAIR
        links = len(self.plan.topology.links)
        return self.routers * (self.routers * _OCTETS_A_PAIR + links * _OCTETS_A_ROUTER_AND_LINK)

    @property
    def memory_share(self) -> float:
        """The part of what all networks may take together that this one does."""
        return self.octets / (_MEMORY_SHARE * memory_limit())

    def effort(self, trial: Trial | None) -> float:
        """Estimate how long a trial takes, or with None the boot. Only the proportions matter."""
        boot = _EMULATED_TRIALS_A_BOOT + self.steady if self.emulated else _SIMULATED_TRIALS_A_BOOT
        size = _LEAST_SIZE + self.routers * len(self.plan.topology.links)
        return (1.0 if self.in_real_time else size) * (1 if trial else boot)

    def forks(self, spare_cores: int) -> int:
        """Choose how many simulated trials run at once. Each copies half the network's memory."""
        if self.routers > LARGE_MAP:  # where booting takes longer than a few trials
            spare_cores = min(spare_cores, len(self.trials) // TRIALS_WORTH_A_BOOT)
        return max(min(spare_cores, int(2 / self.memory_share) - 1), 1)

    def host_share(self, at_once: int | None) -> float:
        """The part of the host that it needs. Jobs run side by side while these add up to 1."""
        if at_once:
            return 1 / at_once
        if not self.in_real_time:
            return min(max(1 / cores(), self.memory_share), 1.0)
        scenario = self.plan.scenario
        if scenario.abc:
            return 1.0  # the flow counters would drop packets
        if self.routers > TINY_MAP and self.plan.habits(self.arm).ours:
            return 1.0  # our daemon's repair is bound by the processor, and would be slower
        routers = self.routers
        ports = 2 * len(self.plan.topology.links)
        updates = routers / _ROUTES_A_PACKET / self.plan.timers.update
        packets = ports * (1 / scenario.timers.hello + updates) + scenario.probes / _PROBES_A_PACKET
        busy = (
            packets * _SECONDS_A_PACKET * (_LOSSY_FACTOR if self.plan.links.are_unreliable else 1)
        )
        processes = routers * self.plan.habits(self.arm).processes
        needs = max(busy / _BUSY_AT_REST, processes / _PROCESSES_A_CORE, 1 / _MOST_A_CORE)
        return min(needs / cores(), 1.0)


class Live(NamedTuple):
    """Asks a worker to boot the first arm of a plan, and to keep it up."""

    plan: Plan

    @property
    def emulated(self) -> bool:
        return self.plan.scenario.backend == "mininet"

"""How many times slower than real time an emulation runs, so that its host can keep up."""

import logging
import math

from agents.core import CORE
from analysis.parallel import cores
from analysis.record.arms import OWN_DAEMONS
from testbed.scenario.habits import needs_whole_seconds
from testbed.scenario.settings import Scenario
from topologies import InputError, Topology

_FAITHFUL_SIZE = 10_000  # routers times links, for each core, that our daemon repairs without delay
_MOST = 12  # on one core; beyond it, a run would mostly wait for its timers
# The processor time that other daemons take, as a multiple of our compiled daemon's.
_PLAIN_CORE_COST = 1.5
_STOCK_COST = 0.25


def choose_slowdown(scenario: Scenario, topology: Topology, programs: set[str]) -> float:
    """Return one slowdown for all arms, which run these programs, so that none is favoured."""
    if not scenario.in_real_time:
        return 1.0
    if scenario.slowdown:
        if scenario.slowdown % 1 and any(needs_whole_seconds(scenario, each) for each in programs):
            raise InputError("slowdown must be a whole number for OSPF, whose hello intervals are")
        return scenario.slowdown
    if None in (likes := set(map(scenario.like, programs))):
        return 1.0  # only its author knows whether all of a template's timers can be slowed
    own_cost = 1.0 if CORE.name == "compiled" else _PLAIN_CORE_COST
    cost = own_cost if likes & set(OWN_DAEMONS) else _STOCK_COST
    work = cost * len(topology.nodes) * len(topology.links) / (_FAITHFUL_SIZE * cores())
    # Slow hellos lose so much that the wait for a core counts for less.
    wanted = math.ceil(
        min(math.sqrt(work) / max(scenario.timers.hello, 1), max(_MOST / cores(), _MOST / 2))
    )
    most = min(timers.most_slowdown for timers in scenario.arm_timers)
    return float(max(min(wanted, int(most)), 1))


def announce(scenario: Scenario, topology: Topology, slowdown: float) -> None:
    """Say so if a slowdown was chosen for the user."""
    if not scenario.slowdown and slowdown > 1:
        logging.getLogger("loadmesh").info(
            "%s would overload this host, so it is emulated with --slowdown %g. "
            "Results are in the network's own time.",
            topology.name,
            slowdown,
        )

"""What all schedules of a hunt share: the daemons, their settings, and the maps."""

import random
from functools import lru_cache
from typing import Any

import networkx as nx

from analysis.network.run_map import RunMap
from testbed.hunting.schedule import Schedule
from testbed.scenario import maps
from testbed.scenario.habits import habits_of
from testbed.scenario.media import lay_links
from testbed.scenario.plan import Plan, make_plan
from testbed.scenario.reader import validate
from testbed.scenario.settings import LONGEST_TIMEOUT, Scenario
from topologies import InputError, Topology, read_map
from topologies.generators import LISTED, listed_links

RANDOM = "random"
_RANDOM_SIZES = 4, 8
_CACHED_MAPS = 1024
# These keys say what fails and how often, which a hunt chooses itself.
_NOT_INHERITED = {"failures", "fault", "link_share", "timelines", "repeats", "margin", "abc"}
_READING = {"weight", "encoding", "map_format", "columns"}


class Ground:
    def __init__(self, scenario: Scenario, heal_within: float | None) -> None:
        if scenario.vary:
            raise InputError("a hunt is for one setting, so it takes no vary")
        if scenario.series or scenario.mobility:
            raise InputError("a hunt changes the network itself, so it takes no series or mobility")
        if scenario.in_real_time and "clock" in scenario.model_fields_set:
            raise InputError(
                "a hunt runs on the virtual clock, and tries its findings in real time"
            )
        if heal_within is not None and not 0 < heal_within <= LONGEST_TIMEOUT:
            raise InputError(f"heal-within must be above 0, and {LONGEST_TIMEOUT:,} s at most")
        self.scenario = scenario
        self.arms = scenario.all_arms
        self.sources = maps.expand(scenario.maps)
        self.heal_within = [heal_within or self._usual_healing(arm.daemon) for arm in self.arms]
        left_out = _NOT_INHERITED | {"daemons", "policies", "baseline", "measure", "slowdown"}
        self._keys = scenario.model_dump(mode="json", exclude_unset=True, exclude=left_out)
        self.topology = lru_cache(_CACHED_MAPS)(self._read)
        self.run_map = lru_cache(_CACHED_MAPS)(self._lay)

    @property
    def is_emulated(self) -> bool:
        return self.scenario.backend == "mininet"

    def draw_map(self, rng: random.Random) -> str:
        source = rng.choice(self.sources)
        return _random_map(rng) if source == RANDOM else source

    def keys_of(self, schedule: Schedule) -> dict[str, Any]:
        """Return the keys of the scenario that plays a schedule."""
        arm = self.arms[schedule.arm]
        inherited = self._keys.keys() - (set() if schedule.map in self.sources else _READING)
        keys = {key: value for key, value in self._keys.items() if key in inherited}
        return keys | {
            "maps": schedule.map,
            "arms": [arm.to_dict()],
            **({"clock": "virtual"} if self.is_emulated else {}),
            "seed": schedule.seed,
            "timeout": self.heal_within[schedule.arm],
            "window": self.scenario.timers.hello,
            "rules": True,
            "capture": True,
            "timelines": [{"name": "schedule", "events": schedule.events}],
        }

    def scenario_of(self, schedule: Schedule, *, in_real_time: bool = False) -> Scenario:
        real = {"backend": "mininet", "clock": "real"} if in_real_time else {}
        return validate(self.keys_of(schedule) | real)

    def plan_of(self, schedule: Schedule, *, in_real_time: bool = False) -> Plan:
        scenario = self.scenario_of(schedule, in_real_time=in_real_time)
        return make_plan(scenario, self.topology(schedule.map))

    def _usual_healing(self, daemon: str) -> float:
        """Allow the time-out, which follows the timers, and the time that a daemon holds news."""
        settle = habits_of(self.scenario, self.scenario.every_program(daemon)).settle
        is_given = "timeout" in self.scenario.model_fields_set
        return min(self.scenario.timeout + (0 if is_given else settle), LONGEST_TIMEOUT)

    def _read(self, source: str) -> Topology:
        if source not in self.sources and source.startswith(LISTED):
            return read_map(source)
        return maps.read_map_of(self.scenario, source)

    def _lay(self, source: str) -> RunMap:
        return lay_links(self.topology(source).largest_component(), self.scenario.links)


def _random_map(rng: random.Random) -> str:
    """Draw a tree with some more links. Half of these maps have equal costs, and so many ties."""
    size = rng.randint(*_RANDOM_SIZES)
    graph = nx.Graph((rng.randrange(router), router) for router in range(1, size))
    missing = sorted(nx.non_edges(graph))
    graph.add_edges_from(rng.sample(missing, rng.randint(1, min(size - 1, len(missing)))))
    dearest = rng.choice([1, 4])
    pairs = sorted(map(sorted, graph.edges), key=max)
    return listed_links((str(a), str(b), rng.randint(1, dearest)) for a, b in pairs)

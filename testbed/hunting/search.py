"""Draws schedules. Daemons break where faults overlap, so it aims at that.

Each schedule may use only some kinds of fault, as one that has all kinds seldom has several of the
one that matters (Groce et al., "Swarm testing", 2012). Faults follow each other closely, and mostly
nearby. A schedule that healed slowly is varied, best by a fault just where its routes changed.
"""

import math
import random
from dataclasses import dataclass

from analysis.network.faults import ACTIONS, CHANGE, Action
from analysis.network.run_map import RunMap
from testbed.execution.play import Played
from testbed.hunting.ground import Ground
from testbed.hunting.schedule import Fault, Pair, Schedule
from topologies.link_marks import WIRE

FAULTS = [action for action in ACTIONS.values() if action.undone_by]
_MOST_FAULTS = 8
_NEW_FAULTS = 1, 2, 2, 3, 3, 4, 5, 6
_SEEDS = 1_000_000
# The chances of each choice.
_VARIED = 0.4
_NEARBY = 0.6
_FOR_GOOD = 0.25
_ONE_WAY = 0.3
_PARENTS = 12
_CHILDREN = 6  # After so many, a parent makes room, or one slow case would take over.
# These times are in hellos.
_SHORTEST = 0.01
_DETECTION = 4.0
_LONGEST = 30.0
_BAD_LINKS: dict[str, tuple[float, ...]] = {
    "loss": (0.05, 0.2, 0.4, 0.7),
    "unicast_loss": (0.5, 1.0),
    "multicast_loss": (0.5, 1.0),
    "delay": (0.02, 0.1, 0.4),
    "duplicate": (0.5,),
    "reorder": (0.3,),
}


@dataclass
class _Parent:
    schedule: Schedule
    played: Played
    children: int = 0


class Search:
    """What it draws depends only on the seed, and on what it has learnt before."""

    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self._parents: list[list[_Parent]] = [[] for _ in ground.arms]

    def draw(self, number: int) -> Schedule:
        rng = random.Random(f"{self._ground.scenario.seed} schedule {number}")
        arm = number % len(self._parents)
        parents = self._parents[arm]
        if not (parents and rng.random() < _VARIED):
            empty = Schedule(arm, self._ground.draw_map(rng), rng.randrange(_SEEDS), ())
            return Dice(self._ground, empty, rng).new()
        parent = rng.choice(parents)
        parent.children += 1
        if parent.children == _CHILDREN:
            parents.remove(parent)
        return Dice(self._ground, parent.schedule, rng).varied(parent.played)

    def learn(self, schedule: Schedule, played: Played) -> None:
        """Keep the slowest healers. One that broke a rule would only break it again."""
        if played.healing and not played.breach:
            parents = self._parents[schedule.arm]
            parents.append(_Parent(schedule, played))
            parents.sort(key=lambda parent: -parent.played.healing)
            del parents[_PARENTS:]


class Dice:
    """The random choices for one schedule."""

    def __init__(self, ground: Ground, schedule: Schedule, rng: random.Random) -> None:
        self._schedule = schedule
        self._rng = rng
        self._map: RunMap = ground.run_map(schedule.map)
        self._nodes = self._map.topology.nodes
        self._hello = ground.scenario.arm_timers[schedule.arm].hello

    def new(self) -> Schedule:
        rng = self._rng
        kinds = rng.sample(FAULTS, rng.randint(1, len(FAULTS) // 2))
        faults = [self.fault(rng.choice(kinds), 0.0, rng.choice(self._nodes))]
        for _ in range(rng.choice(_NEW_FAULTS) - 1):
            earlier = rng.choice(faults)
            after = rng.choice(
                [earlier.start, min(earlier.end, earlier.start + _LONGEST * self._hello)]
            )
            faults.append(self.fault(rng.choice(kinds), after + self._gap(), self._near(earlier)))
        return self._schedule.with_faults(faults)

    def varied(self, played: Played) -> Schedule:
        """With the same seed, the network does just as it did, until the first difference."""
        rng = self._rng
        schedule = self._schedule
        position = rng.randrange(len(schedule.faults))
        fault = schedule.faults[position]
        choice = rng.random()
        if choice < 0.6 and played.moments and len(schedule.faults) < _MOST_FAULTS:
            time, router = rng.choice(played.moments)
            start = max(time + rng.choice([-1, 1]) * self._span(0.0005, 0.05), 0.0)
            added = self.fault(rng.choice(FAULTS), start, router)
            return schedule.with_faults([*schedule.faults, added])
        if choice < 0.7 and schedule.faults[1:]:
            return schedule.replacing(position)
        if choice < 0.85:
            return schedule.replacing(
                position, fault._replace(seconds=self._length(ACTIONS[fault.action]))
            )
        return schedule._replace(seed=rng.randrange(_SEEDS))

    def fault(self, action: Action, start: float, router: str) -> Fault:
        """Make a fault of this router, or of one of its links."""
        rng = self._rng
        fault = Fault(action.name, round(start, 4), self._length(action))
        links = self._links_of(router, wires_only=action.takes_carrier)
        if not (action.on_links and links) or (action.on_routers and rng.random() < 0.35):
            return fault._replace(routers=(router,))
        fault = fault._replace(links=(rng.choice(links),))
        if action == CHANGE:
            every = [self._pair(number) for number in self._map.first_links]
            key = rng.choice(["loss", rng.choice(list(_BAD_LINKS))])
            settings = ((key, rng.choice(_BAD_LINKS[key])),)
            where = rng.choice([fault.links, links, every])
            fault = fault._replace(links=tuple(where), settings=settings)
        return fault._replace(one_way=action.one_way and rng.random() < _ONE_WAY)

    def _gap(self) -> float:
        """A repair begins at once after a fault that shows, and else when hellos go missing."""
        late = self._rng.uniform(1, _DETECTION) * self._hello
        return self._rng.choice([self._span(_SHORTEST, 1), late])

    def _length(self, action: Action) -> float | None:
        # While links stay bad, most rules cannot be judged.
        if action == CHANGE:
            return self._span(_DETECTION / 2, _LONGEST)
        return None if self._rng.random() < _FOR_GOOD else self._span(10 * _SHORTEST, _LONGEST)

    def _span(self, least: float, most: float) -> float:
        """Draw seconds between so many hellos, with every order of magnitude equally likely."""
        hellos = math.exp(self._rng.uniform(math.log(least), math.log(most)))
        return round(hellos * self._hello, 4)

    def _near(self, fault: Fault) -> str:
        if self._rng.random() >= _NEARBY:
            return self._rng.choice(self._nodes)
        topology = self._map.topology
        router = topology.index[self._rng.choice(fault.nearby)]
        return self._nodes[self._rng.choice([router, *topology.adjacency[router]])]

    def _links_of(self, name: str, *, wires_only: bool) -> list[Pair]:
        router = self._map.topology.index[name]
        numbers = self._map.exits[router].values()
        fitting = (n for n in numbers if not wires_only or self._map.links[n].medium == WIRE)
        return [self._pair(number, router) for number in fitting]

    def _pair(self, number: int, sender: int | None = None) -> Pair:
        link = self._map.links[number]
        a, b = (link.b, link.a) if sender == link.b else (link.a, link.b)
        is_one_of_several = len(self._map.between(a, b)) > 1
        return self._nodes[a], self._nodes[b] + f"#{link.lane + 1}" * is_one_of_several

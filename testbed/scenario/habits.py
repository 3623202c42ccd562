"""What the controller must know of an arm's daemons, be they ours, built in or from a template."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, get_args

from analysis.network.hops import Direction, reverse
from analysis.record.arms import OWN_DAEMONS
from analysis.tuning.intervals import HelloIntervals
from patches.adapter import HelloKind
from patches.stock import STOCK_DAEMONS
from testbed.scenario.settings import LONGEST_TIMEOUT, Scenario


class Habits(NamedTuple):
    hellos: tuple[HelloKind, ...]  # the packets that count as hellos, and time a failure
    settle: float  # seconds from the last route change until a failure may strike
    processes: int  # in each router, at most
    ours: bool  # every router can be asked whether it is at rest
    tcp: bool = False  # some router speaks TCP to its neighbours
    shortest_paths: bool = True  # at rest, its routes are the map's shortest

    @property
    def point_to_point(self) -> bool:
        """Whether it needs a port for each neighbour, as FRR's OSPFv3 does among hidden nodes."""
        return bool(self.hellos) and "babel" not in self.hellos


def habits_of(scenario: Scenario, programs: Iterable[str]) -> Habits:
    each = [_habits_of_one(scenario, program) for program in set(programs)]
    return Habits(
        tuple(sorted({kind for habits in each for kind in habits.hellos})),
        max(habits.settle for habits in each),
        max(habits.processes for habits in each),
        all(habits.ours for habits in each),
        any(habits.tcp for habits in each),
        all(habits.shortest_paths for habits in each),
    )


def _habits_of_one(scenario: Scenario, program: str) -> Habits:
    if (like := scenario.like(program)) in OWN_DAEMONS:
        return Habits(("babel",), 0.0, 1, ours=True)
    if like:
        stock = STOCK_DAEMONS[like]
        return Habits((stock.hellos,), stock.settle, 1 + len(stock.helpers), ours=False)
    own = scenario.daemon[program]
    kinds = tuple(kind for kind in get_args(HelloKind) if own.hellos in (kind, "any"))
    tcp = own.tcp or own.hellos == "bgp"
    return Habits(kinds, own.settle, len(own.processes), False, tcp, own.shortest_paths)


def outlasting_stalls(scenario: Scenario, variants: Sequence[Scenario] = ()) -> Scenario:
    """Lengthen a default time-out, so that a repair that is only held back passes a gate."""
    runs = variants or [scenario]
    likes = {run.like(program) for run in runs for program in run.all_programs}
    stall = max(each.longest_stall * (name in likes) for name, each in STOCK_DAEMONS.items())
    if "timeout" in scenario.model_fields_set or not stall:
        return scenario
    timeout = max(run.timeout for run in runs) + stall
    return scenario.model_copy(update={"timeout": min(timeout, LONGEST_TIMEOUT)})


def needs_whole_seconds(scenario: Scenario, program: str) -> bool:
    """Whether both ends of a link must agree on its hello interval, as under OSPF and BGP."""
    return _habits_of_one(scenario, program).hellos in (("ospf",), ("bgp",))


def in_whole_seconds(intervals: HelloIntervals) -> HelloIntervals:
    """Give both ends of each link the same whole number of seconds, nearest to their mean rate."""

    def agreed(direction: Direction) -> float:
        rates = (1 / intervals[router][hop] for router, hop in (direction, reverse(direction)))
        return max(round(2 / sum(rates)), 1)

    return [{hop: agreed((router, hop)) for hop in own} for router, own in enumerate(intervals)]

"""A recorded stretch of time: the routes, their changes, and the faults of the links."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from analysis.arrays import Flags, Floats, Table
from analysis.loss.broken_paths import Curve, Reach, replay_stages
from analysis.loss.congestion import Congestion, congestion
from analysis.loss.fates import UNTIMED, Spells
from analysis.network.capacity import Capacities
from analysis.network.demand import Demand
from analysis.network.events import RESET_ALL, Event
from analysis.network.faults import OUTAGE
from analysis.network.forwarding import Changes, Forwarding
from analysis.network.hops import Direction, hops_in
from analysis.network.link_plan import LinkPlan
from analysis.network.state import ActiveFault

# At one time, events go first and keep their order.
_EVENT, _OUTAGE_TURN, _QUEUE_TURN = range(3)


class History:
    """Reads a part's tables `routes`, `changes` and `outages`, each with this prefix.

    `ignored` is as for `Reach`. With `capacities`, full links drop traffic too.
    """

    def __init__(
        self,
        links: LinkPlan,
        tables: Mapping[str, Table],
        events: Sequence[Event] = (RESET_ALL,),
        prefix: str = "",
        capacities: Capacities | None = None,
        ignored: Flags | bool = False,
    ) -> None:
        self.links = links
        self.events = events
        self._capacities = capacities
        self._ignored = ignored
        self.routes = links.routes_in(tables[prefix + "routes"])
        # Release 1d90828 did not keep the changes at rest.
        changes = tables.get(prefix + "changes")
        self.changes = self.routes.decode(changes) if changes else Changes.of([])
        self._outage_turns: dict[float, dict[Direction, bool]] = {}
        if log := tables.get(prefix + "outages"):
            columns = log["time"], log["router"], hops_in(log, "neighbour"), log["out"]
            for time, router, hop, is_out in zip(*(each.tolist() for each in columns), strict=True):
                self._outage_turns.setdefault(time, {})[router, hop] = is_out
        # A single event is usual, so its result is kept. Those of a long timeline would not all fit
        # in memory.
        self._only: Reach | None = None
        if len(events) == 1:
            self._only = next(self.reaches())

    @cached_property
    def congestion(self) -> Congestion:
        if not self._capacities:
            return Congestion([], {})
        state = self.links.state()
        return congestion(state, self.events, self.routes.copy(), self.changes, self._capacities)

    def until(self, time: float) -> "History":
        """Return it without the route changes that came later."""
        shorter = copy.copy(self)
        shorter.changes = self.changes.until(time)
        return shorter

    def last_routes(self) -> Forwarding:
        routes = self.routes.copy()
        routes.apply(self.changes)
        return routes

    def reaches(self, demand: Demand | None = None) -> Iterator[Reach]:
        """Yield the pairs that count and the loss of the links, after each event."""
        if self._only and not demand:
            yield self._only
            return
        state = self.links.state()
        for event in self.events:
            state.apply(event)
            yield Reach(state, demand, self._ignored)

    def lost_at_first(self, demand: Demand | None = None) -> Floats:
        """Return the share that each path loses on the first routes, outside any outage."""
        reach = next(self.reaches(demand))
        if (drops := self.congestion.drops.get(self.events[0].at)) is not None:
            reach = reach.dropping_too(self.links.map.by_cell(drops))
        return reach.lost_by_pair(self.routes)

    def replay(self, demand: Demand | None = None, spells: Spells = UNTIMED) -> Curve:
        """Follow all paths through time. An outage drops their packets, and breaks none."""
        return self._replay(demand, spells, outages_break=False)

    def replay_with_outages_breaking(self, demand: Demand | None = None) -> Curve:
        """Follow all paths, and count one as broken while a link on it is in an outage."""
        return self._replay(demand, UNTIMED, outages_break=True)

    def replay_dumps(self, dumps: Changes) -> Curve:
        """Follow the paths by what the dumps found, instead of by what the kernels announced."""
        starts = [event.at for event in self.events]
        return replay_stages(self.routes.copy(), dumps, starts, self.reaches())

    def _replay(self, demand: Demand | None, spells: Spells, *, outages_break: bool) -> Curve:
        moments = [(event.at, _EVENT) for event in self.events]
        moments += [(time, _OUTAGE_TURN) for time in self._outage_turns]
        moments += [(time, _QUEUE_TURN) for time in self.congestion.drops]
        moments.sort()
        stages = self._stages(moments, demand, outages_break)
        starts = [time for time, _ in moments]
        return replay_stages(self.routes.copy(), self.changes, starts, stages, spells)

    def _stages(
        self, moments: list[tuple[float, int]], demand: Demand | None, outages_break: bool
    ) -> Iterator[Reach]:
        reaches = self.reaches(demand)
        state = self.links.state()
        overflowing = None
        for time, cause in moments:
            if cause == _EVENT:
                reach = next(reaches)
            elif cause == _QUEUE_TURN:
                overflowing = state.map.by_cell(self.congestion.drops[time])
            else:
                for direction, is_out in self._outage_turns[time].items():
                    state.end(direction, [OUTAGE])
                    if is_out:
                        state.begin(ActiveFault(OUTAGE, direction))
            stage = reach if overflowing is None else reach.dropping_too(overflowing)
            out = state.places_with(OUTAGE)
            if outages_break:
                yield stage.breaking(out)
            else:
                yield stage.dropping([way for way in out if state.conditions(way).outage == "drop"])

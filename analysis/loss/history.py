"""A recorded stretch of time: the routes, their changes, and the faults of the links."""

from collections.abc import Iterator, Mapping, Sequence

from analysis.arrays import Table
from analysis.loss.broken_paths import Curve, Reach, replay_stages
from analysis.loss.fates import UNTIMED, Spells
from analysis.network.demand import Demand
from analysis.network.events import RESET_ALL, Event
from analysis.network.faults import OUTAGE
from analysis.network.forwarding import Changes, Forwarding
from analysis.network.hops import Direction, hops_in
from analysis.network.state import ActiveFault
from analysis.record.run_record import RunRecord


class History:
    """Reads a part's tables `routes`, `changes` and `outages`, each with this prefix."""

    def __init__(
        self,
        record: RunRecord,
        tables: Mapping[str, Table],
        events: Sequence[Event] = (RESET_ALL,),
        prefix: str = "",
    ) -> None:
        self._record = record
        self._events = events
        self.routes = Forwarding.from_snapshot(
            len(record.topology.nodes), tables[prefix + "routes"]
        )
        self._changes = self.routes.decode(tables[prefix + "changes"])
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

    def reaches(self, demand: Demand | None = None) -> Iterator[Reach]:
        """Yield the pairs that count and the loss of the links, after each event."""
        if self._only and not demand:
            yield self._only
            return
        state = self._record.links.state()
        for event in self._events:
            state.apply(event)
            yield Reach(state, demand)

    def replay(self, demand: Demand | None = None, spells: Spells = UNTIMED) -> Curve:
        """Follow all paths through time. An outage drops their packets, and breaks none."""
        return self._replay(demand, spells, outages_break=False)

    def replay_with_outages_breaking(self, demand: Demand | None = None) -> Curve:
        """Follow all paths, and count one as broken while a link on it is in an outage."""
        return self._replay(demand, UNTIMED, outages_break=True)

    def replay_dumps(self, dumps: Changes) -> Curve:
        """Follow the paths by what the dumps found, instead of by what the kernels announced."""
        starts = [event.at for event in self._events]
        return replay_stages(self.routes.copy(), dumps, starts, self.reaches())

    def _replay(self, demand: Demand | None, spells: Spells, *, outages_break: bool) -> Curve:
        # At one time, events go first and keep their order.
        moments = sorted(
            [(event.at, False) for event in self._events] + [(t, True) for t in self._outage_turns]
        )
        stages = self._stages(moments, demand, outages_break)
        starts = [time for time, _ in moments]
        return replay_stages(self.routes.copy(), self._changes, starts, stages, spells)

    def _stages(
        self, moments: list[tuple[float, bool]], demand: Demand | None, outages_break: bool
    ) -> Iterator[Reach]:
        reaches = self.reaches(demand)
        state = self._record.links.state()
        for time, is_outage_turn in moments:
            if is_outage_turn:
                for direction, is_out in self._outage_turns[time].items():
                    state.end(direction, [OUTAGE])
                    if is_out:
                        state.begin(ActiveFault(OUTAGE, direction))
            else:
                reach = next(reaches)
            out = state.places_with(OUTAGE)
            if outages_break:
                yield reach.breaking(out)
            else:
                yield reach.dropping([way for way in out if state.conditions(way).outage == "drop"])

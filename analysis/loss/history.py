"""A recorded stretch of time: the routes, their changes, and the faults of the links."""

from collections.abc import Iterator, Mapping, Sequence

from analysis.arrays import Table
from analysis.loss.broken_paths import Curve, Reach, replay_stages
from analysis.loss.fates import UNTIMED, Spells
from analysis.record.demand import Demand
from analysis.record.events import Damage, Direction, Event
from analysis.record.forwarding import Changes, Forwarding
from analysis.record.run_record import RunRecord

_NO_FAILURE = (Event(0.0, "reset"),)


class History:
    """Reads a part's tables `routes`, `changes` and `outages`, each with this prefix."""

    def __init__(
        self,
        record: RunRecord,
        tables: Mapping[str, Table],
        events: Sequence[Event] = _NO_FAILURE,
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
            rows = zip(*(log[key] for key in ("time", "router", "neighbour", "out")), strict=True)
            for time, router, neighbour, is_out in rows:
                self._outage_turns.setdefault(time, {})[router, neighbour] = is_out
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
        damage = Damage(self._record.topology)
        for event in self._events:
            damage.apply(event)
            reach = Reach(damage, demand)
            reach.drops = self._record.links.drops(damage)
            yield reach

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
        conditions = self._record.links.conditions
        is_out: dict[Direction, bool] = {}
        for time, is_outage_turn in moments:
            if is_outage_turn:
                is_out |= self._outage_turns[time]
            else:
                reach = next(reaches)
            out = [direction for direction, turn in is_out.items() if turn]
            if outages_break:
                yield reach.breaking(out)
            else:
                yield reach.dropping([way for way in out if conditions[way].outage == "drop"])

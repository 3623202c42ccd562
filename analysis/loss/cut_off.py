"""The routers that a failure cuts off. No routing can help them, so no loss counts them."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter

from analysis.network.events import Event, Failure
from analysis.network.faults import SILENCE
from analysis.network.run_map import RunMap
from analysis.network.splits import weak_spots
from analysis.network.state import NetworkState
from analysis.network.targets import Target, Targets

_LASTING = 5.0  # A split that is over in fewer seconds costs no more than a repair does.
_pairs = attrgetter("pairs")


@dataclass(frozen=True)
class CutOff:
    failure: str
    routers: list[str]  # They still work, but are outside the main part of the map.
    pairs: int  # The ordered pairs of working routers that it separates.


class CutOffFinder:
    """Finds what failures cut off. A split map's main part has a gateway, or is the largest."""

    def __init__(self, run_map: RunMap, gateways: tuple[int, ...] = ()) -> None:
        self._map = run_map
        self._gateways = gateways
        self._targets = Targets(run_map)
        # A series of snapshots may begin with routers that have no link yet.
        self._usual_pairs = NetworkState(run_map).split().parted_pairs

    def by(self, failure: Failure) -> CutOff | None:
        """Return the most that it cuts off for a while, if anything."""
        stages = dict(self._stages(failure))
        lasting = (
            min((each for at, each in stages.items() if 0 <= at - start < _LASTING), key=_pairs)
            for start in stages
        )
        worst = max(lasting, key=_pairs)
        return worst if worst.pairs > self._usual_pairs else None

    def by_single_failures(self, link_failures: list[Target]) -> tuple[list[CutOff], list[CutOff]]:
        """List those of these failures of links that split the map, and the routers that do."""
        weak = weak_spots(self._map.topology)
        suspects = [
            target
            for target in link_failures
            if len(target.links) > 1
            or any(self._map.links[k][:2] in weak.links for k in target.links)
        ]
        return self._by_each(suspects), self._by_each([Target((each,)) for each in weak.routers])

    def _by_each(self, targets: list[Target]) -> list[CutOff]:
        failures = (
            Failure(self._targets.name(each), (Event(0, SILENCE, each.routers, each.links),))
            for each in targets
        )
        return [*filter(None, map(self.by, failures))]

    def _stages(self, failure: Failure) -> Iterator[tuple[float, CutOff]]:
        state = NetworkState(self._map)
        events = failure.events
        for event, following in zip(events, [*events[1:], None], strict=True):
            state.apply(event)
            if following is None or following.at > event.at:
                split = state.split()
                routers = split.cut_off_from([split.largest(preferring=self._gateways)])
                names = [self._map.topology.nodes[router] for router in routers]
                yield event.at, CutOff(failure.name, names, split.parted_pairs)

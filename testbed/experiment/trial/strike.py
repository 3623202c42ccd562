"""Chooses the moment of a failure: a planned part of the way from one hello to the next."""

from collections.abc import Callable

from analysis.centrality.route_load import route_load
from analysis.record.events import Event
from testbed.experiment.network import Network
from testbed.experiment.packets.hellos import hellos_in
from testbed.scenario.plan import Plan

_POLL = 0.005
_TOLERATED = 0.02  # seconds late; any later, and it waits for the next hello


class StrikeTimer:
    def __init__(self, network: Network, plan: Plan, arm: int) -> None:
        self._network, self._plan = network, plan
        self._kinds, self._ports = plan.habits(arm).hellos, plan.ports[arm]
        self._slowdown = plan.slowdowns[arm]  # a hello states its interval in real time

    def wait(self, event: Event, phase: float, may_start: Callable[[], bool]) -> float:
        """Listen until `may_start` says yes, and return the next moment of that phase."""
        network, (router, neighbour) = self._network, self._reference_link(event)
        port = self._ports.towards[router][neighbour].number
        latest: float | None = None

        def note(_: int, to: int, time: float, frame: bytes) -> None:
            nonlocal latest
            for gap in filter(None, hellos_in(frame, self._kinds) if to == port else ()):
                latest = time + phase * gap / self._slowdown

        network.listen([router], note)
        while not may_start():
            network.advance(network.now() + 10 * _POLL)
        deadline = network.now() + 3 * max(self._plan.timers.hello_max, 1)
        while self._kinds and network.now() < deadline:
            if latest and latest > network.now() - _TOLERATED:
                break
            network.advance(network.now() + _POLL)
        else:
            # Without hellos to go by, the phase at least spreads the failures over time.
            self._kinds = self._kinds if latest else ()
            latest = network.now() + phase * self._plan.timers.hello
        network.listen([], None)
        return latest

    def _reference_link(self, event: Event) -> tuple[int, int]:
        """Choose the link whose hellos time the failure: the one by which most traffic arrives."""
        if not event.routers:
            links = self._plan.topology.links  # one that is added has no hellos yet; any will do
            a, b, _ = links[next((link for link in event.links if link < len(links)), 0)]
            return (b, a) if event.senders[:1] == (b,) else (a, b)
        router = event.routers[0]
        load = route_load(self._network.forwarding, self._network.damage.costs(), self._plan.demand)
        arriving = load.link[:, router]
        return router, max(self._ports.towards[router], key=lambda n: arriving[n])

"""Chooses the moment of a failure: a planned part of the way from one hello to the next."""

import heapq
from collections.abc import Callable, Iterator

import numpy as np

from agents.babel.timers import Timers
from analysis.arrays import Floats
from analysis.centrality.route_load import route_load
from analysis.network.hops import Hop, neighbour_of, reverse
from analysis.record.arms import Trial
from testbed.experiment.network import Network
from testbed.experiment.packets.hellos import MEAN_GAP, UNSTATED, hellos_in
from testbed.scenario.plan import Plan

_POLL = 0.005
_TOLERATED = 0.02  # seconds late; any later, and it waits for the next hello


class StrikeTimer:
    def __init__(self, network: Network, plan: Plan, arm: int) -> None:
        self._network = network
        self._plan = plan
        self._kinds = plan.habits(arm).hellos
        self._ports = plan.ports[arm]
        self._slowdown = plan.slowdown  # a hello states its interval in real time
        self._timers = plan.arm_timers[arm]
        self._given = plan.given_intervals[arm]
        # A bound on the hello intervals changes nothing for an arm that does not tune them.
        bounds = self._timers if plan.arms[arm].tunes else Timers.around(self._timers.hello)
        self._longest_pause = bounds.hello_max
        self._patience = 3 * max(self._timers.hello_max, 1)  # for a hello

    def pause(self, trial: Trial) -> float:
        """Draw how long to wait first. Links that were tuned together stay in a fixed rhythm,
        which must not decide the result."""
        rng = np.random.default_rng([self._plan.scenario.seed, trial.number])
        return rng.uniform(0, self._longest_pause)

    def wait(self, trial: Trial, may_start: Callable[[], bool]) -> float:
        """Listen until `may_start` says yes, and return the next moment of the trial's phase."""
        network = self._network
        router, port = self._reference_port(trial, self._link_loads())
        latest: float | None = None

        def note(_: int, to: int, time: float, frame: bytes) -> None:
            nonlocal latest
            for gap in self._gaps(frame, router, port) if to == port else ():
                latest = time + trial.phase * gap

        network.listen([router], note)
        while not may_start():
            network.advance(network.now() + 10 * _POLL)
        deadline = network.now() + self._patience
        while self._kinds and network.now() < deadline:
            if latest and latest > network.now() - _TOLERATED:
                break
            network.advance(network.now() + _POLL)
        else:
            # Without hellos to go by, the phase at least spreads the failures over time.
            self._kinds = self._kinds if latest else ()
            latest = network.now() + trial.phase * self._timers.hello
        network.listen([], None)
        return latest

    def wait_for_all(self, trials: list[Trial]) -> Iterator[Trial]:
        """Let the network run on, and yield each trial at its moment, to fail a copy of it.

        No trial's moment depends on which others there are, so resuming changes no figure.
        """
        network = self._network
        loads = self._link_loads()
        step_end = network.now()
        listening: dict[tuple[int, int], dict[Trial, float]] = {}  # from when, by port
        moments = []  # a trial's first is the one that counts
        for trial in trials:
            start = step_end + self.pause(trial)
            listening.setdefault(self._reference_port(trial, loads), {})[trial] = start
            moments.append((start + self._patience + trial.phase * self._timers.hello, trial))
        heapq.heapify(moments)

        def note(router: int, port: int, time: float, frame: bytes) -> None:
            starts = listening.get((router, port), {})
            for gap in self._gaps(frame, router, port) if starts else ():
                for trial in [trial for trial, start in starts.items() if start <= time]:
                    del starts[trial]
                    heapq.heappush(moments, (max(time + trial.phase * gap, step_end), trial))

        network.listen([router for router, _ in listening], note)
        waiting = set(trials)
        while waiting:
            step_end += _POLL
            while moments and moments[0][0] < step_end:
                moment, trial = heapq.heappop(moments)
                if trial in waiting:
                    waiting.remove(trial)
                    network.advance(moment)
                    yield trial
            network.advance(step_end)
        network.listen([], None)

    def _gaps(self, frame: bytes, router: int, port: int) -> list[float]:
        """List the seconds from each hello in the frame to the next."""
        usual = MEAN_GAP * self._given[router].get(port, self._timers.hello)
        gaps = filter(None, hellos_in(frame, self._kinds))
        return [usual if gap == UNSTATED else gap / self._slowdown for gap in gaps]

    def _link_loads(self) -> Floats:
        network = self._network
        return route_load(network.forwarding, network.state.costs(), self._plan.demand).link

    def _reference_port(self, trial: Trial, loads: Floats) -> tuple[int, int]:
        """Choose the port whose hellos time the failure: the one by which most traffic arrives."""
        event = self._plan.failures[trial.failure].events[0]
        run_map = self._plan.links.map
        if event.routers:
            router = event.routers[0]

            def arriving(hop: Hop) -> float:
                share = run_map.share(reverse((router, hop)))
                return float(loads[neighbour_of(hop), router] * share)

            hop = max(run_map.exits[router], key=arriving)
        else:
            # A link that is added has no hellos yet, and then any other will do.
            there = set(run_map.first_links)
            link = run_map.links[next((number for number in event.links if number in there), 0)]
            router, hop = link.direction_from(link.b if event.senders[:1] == (link.b,) else link.a)
        return router, self._ports.towards[router][hop].number

"""Makes a schedule simpler for as long as it shows the same symptom."""

import contextlib
import itertools
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future

from testbed.execution.play import Played
from testbed.experiment.errors import NetworkError
from testbed.hunting.ground import Ground
from testbed.hunting.player import Player
from testbed.hunting.schedule import Schedule
from testbed.hunting.simpler import SIMPLIFIERS, Simplifier
from testbed.hunting.symptoms import Symptom
from topologies import InputError

_MOST_PLAYS = 300
# Any change gives the daemons other luck, so a race needs further seeds to show again.
_SEEDS_IN_EACH_ROUND = 1, 4


class Shrinker:
    def __init__(self, ground: Ground, player: Player, symptom: Symptom) -> None:
        self._ground = ground
        self._player = player
        self._symptom = symptom
        self._schedule = symptom.simplest
        self._failed: set[Schedule] = set()

    def shrunk(self) -> Schedule:
        for seeds in _SEEDS_IN_EACH_ROUND:
            for simplifier in SIMPLIFIERS:
                self._apply(simplifier, seeds)
        return self._schedule

    def _apply(self, simplifier: Simplifier, seeds: int) -> None:
        """After a success, go on from the same place in the list. What came before has failed."""
        start = 0
        while True:
            candidates = list(enumerate(simplifier(self._ground, self._schedule)))
            tries = [
                (place, candidate._replace(seed=candidate.seed + more))
                for place, candidate in candidates[start:] + candidates[:start]
                for more in range(seeds)
            ]
            success = self._first_success(each for each in tries if each[1] not in self._failed)
            if not success:
                return
            start, self._schedule = success

    def _first_success(self, tries: Iterator[tuple[int, Schedule]]) -> tuple[int, Schedule] | None:
        """Play several at once, but go by their order, so that the cores change no result."""
        tries = itertools.islice(tries, max(_MOST_PLAYS - len(self._failed), 0))
        playing: deque[tuple[int, Schedule, Future[Played]]] = deque()
        while True:
            for place, schedule in itertools.islice(tries, self._player.at_once - len(playing)):
                playing.append((place, schedule, self._player.start(schedule)))
            if not playing:
                return None
            place, schedule, result = playing.popleft()
            # A smaller map may lack a router that the scenario names.
            with contextlib.suppress(InputError, NetworkError):
                if self._symptom.is_shown_by(result.result().breach):
                    return place, schedule
            self._failed.add(schedule)

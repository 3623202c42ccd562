"""Keeps all cores busy with a search's schedules, and takes their results in order."""

import itertools
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Future

from testbed.execution.play import Played
from testbed.experiment.errors import NetworkError
from testbed.hunting.ground import Ground
from testbed.hunting.journal import Attempt
from testbed.hunting.player import Player
from testbed.hunting.schedule import Schedule
from testbed.hunting.search import Search
from topologies import InputError

# So many schedules are under way. The search learns of each just so much later, however fast the
# host is, and so one seed gives one series of schedules.
_LEAD = 16


def attempts(
    ground: Ground, search: Search, player: Player, earlier: Sequence[Attempt] = ()
) -> Generator[Attempt, None, None]:
    """Go on for ever from the `earlier` attempts, which are learnt from but not played again."""
    lead = max(_LEAD, 2 * player.at_once)
    began = time.monotonic() - (earlier[-1].seconds if earlier else 0.0)
    waiting: deque[tuple[Schedule, Future[Played] | None]] = deque()
    try:
        for number in itertools.count():
            while len(waiting) < lead:
                schedule = search.draw(drawn := number + len(waiting))
                waiting.append(
                    (schedule, player.start(schedule) if drawn >= len(earlier) else None)
                )
            schedule, result = waiting.popleft()
            if not result:
                search.learn(earlier[number].schedule, earlier[number].played)
                continue
            played, problem = _outcome(result)
            if problem and number < len(ground.arms):
                raise InputError(f"{ground.arms[schedule.arm].name} does not boot: {problem}")
            search.learn(schedule, played)
            yield Attempt(schedule, played, round(time.monotonic() - began, 2), problem)
    finally:
        for _, result in waiting:
            if result:
                result.cancel()


def _outcome(result: Future[Played]) -> tuple[Played, str | None]:
    try:
        return result.result(), None
    except NetworkError as error:
        return Played(), str(error)

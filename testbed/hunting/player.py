"""Plays schedules side by side, each in a process of its own."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from testbed.execution.play import Play, Played
from testbed.execution.workers import Workers
from testbed.hunting.ground import Ground
from testbed.hunting.schedule import Schedule


class Player:
    """On leaving the `with` block, all that still plays is ended."""

    def __init__(self, ground: Ground, at_once: int, *, in_real_time: bool = False) -> None:
        self.at_once = at_once
        self._ground = ground
        self._in_real_time = in_real_time
        self._workers = Workers(emulating=ground.is_emulated or in_real_time)
        self._threads = ThreadPoolExecutor(at_once)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._workers.close()
        self._threads.shutdown()
        self._workers.__exit__()

    def start(self, schedule: Schedule) -> Future[Played]:
        """Its result raises NetworkError if the network does not boot."""
        return self._threads.submit(self._play, schedule)

    def _play(self, schedule: Schedule) -> Played:
        scenario = self._ground.scenario_of(schedule, in_real_time=self._in_real_time)
        with self._workers.converse(Play(scenario, self._ground.topology(schedule.map))) as worker:
            played: Played = worker.receive()
        return played

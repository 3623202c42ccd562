"""Whether a few sensors notice that some routers have failed (section 5.1 of Ozkaya et al.)."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
import pandas as pd

from agents.abc.sketch import Sketch
from analysis.abc import classifiers
from analysis.abc.sampler import Sampler
from analysis.abc.simulated import Interval
from analysis.arrays import Floats, Indices
from analysis.parallel import cores

REMOVED = (10, 20, 30, 50)  # of the top 200
LONGEST_INTERVAL = 15_000_000  # packets
_FOR_A_SPREAD = 20  # intervals


class Detection:
    """A tenth of the top 200 routers are the sensors, and batches of the others are removed."""

    def __init__(self, sampler: Sampler, ranking: Indices, intervals: int) -> None:
        self._sampler = sampler
        self._intervals = intervals
        self._pool = ranking[: min(200, len(ranking) // 2)]
        self._sensors = sampler.rng("removals", 0).choice(self._pool, len(self._pool) // 10, False)

    @cached_property
    def convergence(self) -> pd.DataFrame:
        rows = []
        length = self._sampler.transactions
        while True:
            counts = self._sampler._replace(transactions=length).sample(
                f"length {length}", _FOR_A_SPREAD, lambda interval: interval.exact[self._sensors]
            )
            spreads = counts.std(axis=0, ddof=1) / np.maximum(counts.mean(axis=0), 1)
            rows.append((length, counts.mean(), np.median(spreads), spreads.max()))
            if spreads.max() <= Sketch().standard_error or 2 * length > LONGEST_INTERVAL:
                return pd.DataFrame(rows, columns=["packets", "count", "median spread", "spread"])
            length *= 2

    @property
    def transactions(self) -> int:
        return int(self.convergence["packets"].iloc[-1])

    def scores(self, folds: int) -> pd.DataFrame:
        size = self._intervals // 4
        sensors = len(self._sensors)
        normal, failures = self._counts(self._intervals + size, 2 * size)
        train = np.vstack([normal[:size], failures[:size]])
        test = np.vstack([normal[-size:], failures[size:]])
        truth = np.repeat(np.arange(2, dtype=np.int32), size)
        one_class = classifiers.one_class_svm(sensors).fit(normal[: self._intervals])
        verdicts = {"one-class SVM": one_class.predict(test) < 0}
        validated = {}
        with classifiers.quietly():
            for name, model in classifiers.all_classifiers().items():
                verdicts[name] = model.fit(train, truth).predict(test)
                validated[name] = classifiers.cross_validated(model, train, test, truth, folds)
        rows = [
            (name, (said == truth).mean(), *said.reshape(2, -1).mean(axis=1), validated.get(name))
            for name, said in verdicts.items()
        ]
        names = ["method", "accuracy", "false alarms", "failures found", "cross-validated"]
        return pd.DataFrame(rows, columns=names)

    def _counts(self, normal: int, failed: int) -> tuple[Floats, Floats]:
        """What the sensors read in normal intervals, and after removals that all differ."""
        sampler = self._sampler._replace(transactions=self.transactions)
        removals = self._removals(failed)

        def read(interval: Interval) -> Floats:
            return interval.estimates(self._sensors)

        def after(number: int) -> Floats:
            traffic = sampler.traffic.without(removals[number])
            return sampler._replace(traffic=traffic).sample(f"removal {number}", 1, read)

        with ThreadPoolExecutor(cores()) as pool:
            failures = np.vstack(list(pool.map(after, range(failed))))
        return sampler.sample("normal", normal, read), failures

    def _removals(self, wanted: int) -> list[frozenset[int]]:
        rng = self._sampler.rng("removals", 1)
        others = np.setdiff1d(self._pool, self._sensors)
        removals: list[frozenset[int]] = []
        for number in range(wanted):
            count = max(1, REMOVED[number % len(REMOVED)] * len(self._pool) // 200)
            # A small map has few batches of one router; a larger batch keeps them all different.
            while (removed := frozenset(rng.choice(others, count, False).tolist())) in removals:
                count += 1
            removals.append(removed)
        return removals

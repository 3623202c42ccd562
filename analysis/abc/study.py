"""Repeats the experiments of Ozkaya et al. (their sections 4.2 to 5.3) on one map."""

import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import confusion_matrix

from analysis.abc import classifiers
from analysis.abc.activity import Activity
from analysis.abc.searches import STRATEGIES, Vantage, search
from analysis.abc.simulated import Interval, SimulatedTraffic
from analysis.arrays import Floats, Indices
from analysis.parallel import cores
from topologies import InputError, Topology

__all__ = ["Study"]

TOP_K = 10
SEARCH_WIDTHS = (4, 8, 12, 16, 20)
HOPS = 15
SUSPECTS = 7
WATCHED = 50
LAST_SENSOR = 40
REMOVED = (10, 20, 30, 50)
COVER_ACCURACY = 0.9
_MIN_NODES = 60


@dataclass(frozen=True)
class Study:
    """Simulates how well flow counts find the busy routers of a map, and the failed ones.

    Each experiment is a property that is computed when it is first used. A router's rank is its
    place by number of flows, and a sensor is a router whose count a classifier may read.

    Args:
        topology: The map, of 60 to 30,000 nodes.
        activity: Who talks to whom.
        transactions: The packets in one interval.
        intervals: The intervals for each case. 200 gives the sample sizes of Ozkaya et al.

    >>> from loadmesh import abc, read_map
    >>> study = abc.Study(read_map("star:60"), transactions=1000, intervals=20)
    >>> int(study.ranking[0])  # The hub.
    0
    """

    topology: Topology
    activity: Activity = Activity()  # noqa: RUF009  (immutable)
    transactions: int = 200_000
    intervals: int = 200

    def __post_init__(self) -> None:
        if len(self.topology.nodes) < _MIN_NODES:
            raise InputError(f"the study ranks 50 routers, so a map needs {_MIN_NODES} at least")

    @cached_property
    def baseline(self) -> Floats:
        """The true count of each router, with a row for each interval."""
        return self._sample("baseline", self._traffic, 2 * self.intervals, lambda i: i.exact)

    @cached_property
    def ranking(self) -> Indices:
        """The routers, the one with the highest mean count first."""
        return np.argsort(-self.baseline.mean(axis=0), kind="stable").astype(np.int32)

    @cached_property
    def accuracy(self) -> Floats:
        """Counts by run, then true (0) or estimated (1), then router."""
        everyone = range(len(self.topology.nodes))
        return self._sample(
            "accuracy", self._traffic, self._runs, lambda i: [i.exact, i.estimates(everyone)]
        )

    @cached_property
    def searches(self) -> pd.DataFrame:
        """After each hop, how much of the top 10 a search has found, by number and by flows."""
        truth, best = self.baseline.mean(axis=0), set(self.ranking[:TOP_K].tolist())
        rows = []
        for run in range(self._runs):
            rng = self._rng("searches", run)
            interval = self._traffic.interval(self.activity, self.transactions, rng)
            vantage = Vantage(self.topology, interval)
            for width in SEARCH_WIDTHS:
                seeds = rng.choice(len(truth), width, replace=False).tolist()
                for strategy in STRATEGIES:
                    steps = list(itertools.islice(search(vantage, strategy, seeds, rng), HOPS + 1))
                    for hop in range(HOPS + 1):
                        found = steps[min(hop, len(steps) - 1)][:TOP_K]
                        share = truth[found].sum() / max(truth[list(best)].sum(), 1)
                        rows.append((strategy, width, hop, len(best.intersection(found)), share))
        frame = pd.DataFrame(rows, columns=["strategy", "width", "hop", "matches", "cardinality"])
        return frame.groupby(["strategy", "width", "hop"], sort=False).mean().reset_index()

    @cached_property
    def detection(self) -> pd.DataFrame:
        """How well 20 sensors among the top 200 notice that a batch of the others has failed."""
        pool = self.ranking[: min(200, len(self.ranking) // 2)]
        rng = self._rng("removals", 0)
        sensors = rng.choice(pool, len(pool) // 10, replace=False)
        others = np.setdiff1d(pool, sensors)

        def read(interval: Interval) -> Floats:
            return interval.estimates(sensors)

        half = self.intervals // 4
        normal = self._sample("normal", self._traffic, self.intervals + half, read)
        failures = []
        for number in range(2 * half):
            count = max(1, REMOVED[number % len(REMOVED)] * len(pool) // 200)
            traffic = self._traffic.without(rng.choice(others, count, replace=False).tolist())
            failures.append(self._sample(f"removal {number}", traffic, 1, read)[0])
        test, truth = np.vstack([normal[-half:], failures[half:]]), np.repeat([0, 1], half)
        one_class = classifiers.one_class_svm(len(sensors)).fit(normal[: self.intervals])
        verdicts = {"one-class SVM": one_class.predict(test) < 0}
        with classifiers.quietly():
            for name, model in classifiers.all_classifiers().items():
                model.fit(np.vstack([normal[:half], failures[:half]]), truth)
                verdicts[name] = model.predict(test)
        return pd.DataFrame(
            [
                (name, np.mean(verdict == truth), np.mean(verdict[:half]), np.mean(verdict[half:]))
                for name, verdict in verdicts.items()
            ],
            columns=["method", "accuracy", "false alarms", "failures found"],
        )

    @cached_property
    def readings(self) -> dict[bool, Floats]:
        """By noise: the counts by failed router's rank (0 for none), interval and sensor.

        The sensors are the routers from rank 8 on.
        """
        sensors, samples = self.ranking[SUSPECTS:WATCHED], {False: [], True: []}  # type: ignore[var-annotated]
        for label in range(SUSPECTS + 1):
            traffic = self._traffic.without(self.ranking[label - 1 : label].tolist())
            for noise, found in samples.items():
                found.append(
                    self._sample(
                        f"failure {label} {noise}",
                        traffic,
                        self.intervals,
                        lambda interval: interval.estimates(sensors),
                        self.activity._replace(noise=noise),
                    )
                )
        return {noise: np.array(found) for noise, found in samples.items()}

    @cached_property
    def confusions(self) -> dict[tuple[str, bool], Floats]:
        """By classifier and noise: how often each failure was taken for each other.

        Half of the intervals train the classifier, and the rest test it.
        """
        matrices = {}
        for noise, readings in self.readings.items():
            train, test, labels = self._halves(readings[:, :, : LAST_SENSOR - SUSPECTS])
            with classifiers.quietly():
                for name, model in classifiers.all_classifiers().items():
                    matrices[name, noise] = confusion_matrix(
                        labels, model.fit(train, labels).predict(test)
                    )
        return matrices

    @cached_property
    def single_sensors(self) -> dict[bool, Floats]:
        """By noise: how well each sensor of rank 8 to 20 alone tells each failure from none."""

        def score(readings: Floats, sensor: int, label: int) -> float:
            train, test, labels = self._halves(readings[[0, label]][:, :, [sensor]])
            return float(classifiers.rbf_svc().fit(train, labels).score(test, labels))

        return {
            noise: np.array(
                [[score(r, s, k + 1) for k in range(SUSPECTS)] for s in range(20 - SUSPECTS)]
            )
            for noise, r in self.readings.items()
        }

    def summary(
        self, progress: Callable[[int, int, str], None] = lambda *_: None
    ) -> dict[str, Any]:
        """Run every experiment, and return the main figures, as in the study's `summary.json`."""
        stages = (
            "baseline",
            "accuracy",
            "searches",
            "detection",
            "readings",
            "confusions",
            "single_sensors",
        )
        for done, stage in enumerate(stages):
            progress(done, len(stages), stage.replace("_", " "))
            getattr(self, stage)
        widest = self.searches.query("width == @SEARCH_WIDTHS[-1]").set_index(["strategy", "hop"])
        exact, estimated = self.accuracy[:, 0], self.accuracy[:, 1]
        errors = np.abs(estimated - exact)[exact > 0] / exact[exact > 0]
        summary = {
            "format": 1,
            "map": self.topology.name,
            "nodes": len(self.topology.nodes),
            "transactions": self.transactions,
            "correlation": float(np.mean([np.corrcoef(run)[0, 1] for run in self.accuracy])),
            "largest_relative_error": float(errors.max(initial=0)),
            "top_10_found_in_6_hops": {s: float(widest.loc[(s, 6), "matches"]) for s in STRATEGIES},
            "cardinality_in_6_hops": {
                s: float(widest.loc[(s, 6), "cardinality"]) for s in STRATEGIES
            },
            "detection": dict(
                zip(self.detection["method"], self.detection["accuracy"], strict=True)
            ),
        }
        for noise, suffix in ((False, ""), (True, "_with_noise")):
            matrices = {name: m for (name, noisy), m in self.confusions.items() if noisy == noise}
            scores = self.single_sensors[noise]
            cover = classifiers.smallest_cover(scores, COVER_ACCURACY)
            summary |= {
                "location" + suffix: {n: float(m.trace() / m.sum()) for n, m in matrices.items()},
                "sensor_ranks" + suffix: [SUSPECTS + 1 + row for row in cover],
                "failures_covered" + suffix: int((scores.max(axis=0) >= COVER_ACCURACY).sum()),
            }
        return summary

    @cached_property
    def _traffic(self) -> SimulatedTraffic:
        return SimulatedTraffic(self.topology, self.activity.seed)

    @property
    def _runs(self) -> int:
        return max(2, self.intervals // 10)

    def _rng(self, purpose: str, number: int) -> np.random.Generator:
        """A stream for each purpose, so that no interval serves in both training and test."""
        return np.random.default_rng([self.activity.seed, number, *purpose.encode()])

    def _sample(
        self,
        purpose: str,
        traffic: SimulatedTraffic,
        count: int,
        read: Callable[[Interval], Any],
        activity: Activity | None = None,
    ) -> Floats:
        def one(number: int) -> Any:
            rng = self._rng(purpose, number)
            return read(traffic.interval(activity or self.activity, self.transactions, rng))

        with ThreadPoolExecutor(cores()) as pool:
            return np.array(list(pool.map(one, range(count))), np.float64)

    @staticmethod
    def _halves(readings: Floats) -> tuple[Floats, Floats, Indices]:
        classes, half, width = len(readings), readings.shape[1] // 2, readings.shape[2]
        train, test = readings[:, :half], readings[:, half : 2 * half]
        labels = np.repeat(np.arange(classes, dtype=np.int32), half)
        return train.reshape(-1, width), test.reshape(-1, width), labels

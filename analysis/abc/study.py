"""Repeats the experiments of Ozkaya et al. (their sections 4.2 to 5.3) on one map."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import confusion_matrix

from analysis.abc import classifiers
from analysis.abc.activity import Activity
from analysis.abc.detection import Detection
from analysis.abc.sampler import Sampler
from analysis.abc.searches import STRATEGIES, Vantage, search
from analysis.abc.simulated import SimulatedTraffic
from analysis.arrays import Floats, Indices
from topologies import InputError, Topology

__all__ = ["Study"]

TOP_K = 10
SEARCH_WIDTHS = (4, 8, 12, 16, 20)
HOPS = 15
SUSPECTS = 7
WATCHED = 50
LAST_SENSOR = 40
COVER_ACCURACY = 0.9
GROUP_SIZES = (1, 2, 3)
_LAST_IN_GROUPS = 20
_MIN_NODES = 60


@dataclass(frozen=True)
class Study:
    """Simulates how well flow counts find the busy routers of a map, and the failed ones.

    Each experiment is a property that is computed when it is first used. A router's rank is its
    place by number of flows, and a sensor is a router whose count a classifier may read.

    Args:
        topology: The map, of 60 to 30,000 nodes.
        activity: Who talks to whom.
        transactions: The packets in one interval. For detection it is doubled until counts settle.
        intervals: The intervals for each case. 200 gives the sample sizes of Ozkaya et al.
        folds: The parts into which cross-validation divides the intervals.

    >>> from loadmesh import abc, read_map
    >>> study = abc.Study(read_map("star:60"), transactions=1000, intervals=20)
    >>> int(study.ranking[0])  # The hub.
    0
    """

    topology: Topology
    activity: Activity = Activity()  # noqa: RUF009  (immutable)
    transactions: int = 200_000
    intervals: int = 200
    folds: int = 10

    def __post_init__(self) -> None:
        if len(self.topology.nodes) < _MIN_NODES:
            raise InputError(f"the study ranks 50 routers, so a map needs {_MIN_NODES} at least")
        if not 2 <= self.folds <= max(self.intervals // 4 * 2, 10):
            raise InputError(f"there must be from 2 to {self.intervals // 4 * 2} folds")

    @cached_property
    def baseline(self) -> Floats:
        """The true count of each router, with a row for each interval."""
        return self._sampler.sample("baseline", 2 * self.intervals, lambda i: i.exact)

    @cached_property
    def ranking(self) -> Indices:
        """The routers, the one with the highest mean count first."""
        return np.argsort(-self.baseline.mean(axis=0), kind="stable").astype(np.int32)

    @cached_property
    def accuracy(self) -> Floats:
        """Counts by run, then true (0) or estimated (1), then router."""
        everyone = range(len(self.topology.nodes))
        return self._sampler.sample(
            "accuracy", self._runs, lambda i: [i.exact, i.estimates(everyone)]
        )

    @cached_property
    def searches(self) -> pd.DataFrame:
        """After each hop, how much of the top 10 a search has found, by number and by flows."""
        truth = self.baseline.mean(axis=0)
        best = set(self.ranking[:TOP_K].tolist())
        rows = []
        for run in range(self._runs):
            rng = self._sampler.rng("searches", run)
            interval = self._sampler.traffic.interval(self.activity, self.transactions, rng)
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

    @property
    def convergence(self) -> pd.DataFrame:
        """How much the true counts of detection's sensors vary, in ever longer intervals.

        It ends where no sensor's count varies by more than its sketch errs, or at 15 million
        packets. `spread` is the standard deviation over the mean, for the least steady sensor.
        """
        return self._detection.convergence

    @cached_property
    def detection(self) -> pd.DataFrame:
        """How well 20 sensors among the top 200 notice that a batch of the others has failed.

        `accuracy` is on removals that training never saw. `cross-validated` is over the intervals
        of both the training and the test.
        """
        return self._detection.scores(self.folds)

    @cached_property
    def readings(self) -> dict[bool, Floats]:
        """By noise: the counts by failed router's rank (0 for none), interval and sensor.

        The sensors are the routers from rank 8 on.
        """
        sensors = self.ranking[SUSPECTS:WATCHED]
        samples: dict[bool, list[Floats]] = {False: [], True: []}
        for label in range(SUSPECTS + 1):
            traffic = self._sampler.traffic.without(self.ranking[label - 1 : label].tolist())
            for noise, found in samples.items():
                sampler = Sampler(traffic, self.activity._replace(noise=noise), self.transactions)
                purpose = f"failure {label} {noise}"
                found.append(
                    sampler.sample(purpose, self.intervals, lambda i: i.estimates(sensors))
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
    def validated_location(self) -> dict[tuple[str, bool], float]:
        """By classifier and noise: the accuracy of `confusions`, but cross-validated."""
        scores = {}
        for noise, readings in self.readings.items():
            halves = self._halves(readings[:, :, : LAST_SENSOR - SUSPECTS])
            with classifiers.quietly():
                for name, model in classifiers.all_classifiers().items():
                    scores[name, noise] = classifiers.cross_validated(model, *halves, self.folds)
        return scores

    @cached_property
    def single_sensors(self) -> dict[bool, Floats]:
        """By noise: how well each sensor of rank 8 to 20 alone tells each failure from none."""
        return {noise: self._score_groups(noise, 1)[1][:, :, 1] for noise in self.readings}

    @cached_property
    def sensor_groups(self) -> pd.DataFrame:
        """How well those sensors tell each failure from none in ones, twos and threes.

        The best group is the one whose worst failure was told best in training. All accuracies are
        from the other half of the intervals.
        """
        rows = []
        for noise, size in itertools.product(self.readings, GROUP_SIZES):
            groups, scores = self._score_groups(noise, size)
            seen = scores[:, :, 0]
            unseen = scores[:, :, 1]
            best = np.lexsort((seen.mean(axis=1), seen.min(axis=1)))[-1]
            ranks = ", ".join(str(SUSPECTS + 1 + sensor) for sensor in groups[best])
            rows.append(
                (noise, size, unseen.mean(), ranks, unseen[best].mean(), unseen[best].min())
            )
        names = ["mean accuracy", "ranks of the best", "its accuracy", "on its worst failure"]
        return pd.DataFrame(rows, columns=["noise", "sensors", *names])

    @cached_property
    def sample_sizes(self) -> pd.DataFrame:
        """How many intervals, of how many packets, trained and tested each kind of classifier."""
        quarter = self.intervals // 4
        half = self.intervals // 2
        long = self._detection.transactions
        short = self.transactions
        cases = SUSPECTS + 1
        return pd.DataFrame(
            [
                ("detection, one-class", long, self.intervals, 0, quarter, quarter),
                ("detection, supervised", long, quarter, quarter, quarter, quarter),
                ("location", short, half, half * (cases - 1), half, half * (cases - 1)),
                ("groups of sensors", short, half, half, half, half),
            ],
            columns=[
                "experiment",
                "packets",
                *(f"{kind} to {use}" for use in ("train", "test") for kind in ("normal", "failed")),
            ],
        )

    def summary(
        self, progress: Callable[[int, int, str], None] = lambda *_: None
    ) -> dict[str, Any]:
        """Run every experiment, and return the main figures, as in the study's `summary.json`."""
        stages = (
            "baseline",
            "accuracy",
            "searches",
            "convergence",
            "detection",
            "readings",
            "confusions",
            "validated_location",
            "single_sensors",
            "sensor_groups",
        )
        for done, stage in enumerate(stages):
            progress(done, len(stages), stage.replace("_", " "))
            getattr(self, stage)
        widest = self.searches.query("width == @SEARCH_WIDTHS[-1]").set_index(["strategy", "hop"])
        exact = self.accuracy[:, 0]
        estimated = self.accuracy[:, 1]
        errors = np.abs(estimated - exact)[exact > 0] / exact[exact > 0]
        summary = {
            "format": 1,
            "map": self.topology.name,
            "nodes": len(self.topology.nodes),
            "weight": self.topology.weight,
            "notes": list(self.topology.notes),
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
            "detection_cross_validated": (
                self.detection.set_index("method")["cross-validated"].dropna().to_dict()
            ),
            "detection_transactions": self._detection.transactions,
            "sensor_groups": self.sensor_groups.to_dict("records"),
            "sample_sizes": self.sample_sizes.to_dict("records"),
        }
        for noise, suffix in ((False, ""), (True, "_with_noise")):
            matrices = {name: m for (name, noisy), m in self.confusions.items() if noisy == noise}
            scores = self.single_sensors[noise]
            cover = classifiers.smallest_cover(scores, COVER_ACCURACY)
            summary |= {
                "location" + suffix: {n: float(m.trace() / m.sum()) for n, m in matrices.items()},
                "location_cross_validated" + suffix: {
                    name: self.validated_location[name, noise] for name in matrices
                },
                "sensor_ranks" + suffix: [SUSPECTS + 1 + row for row in cover],
                "failures_covered" + suffix: int((scores.max(axis=0) >= COVER_ACCURACY).sum()),
            }
        return summary

    @cached_property
    def _sampler(self) -> Sampler:
        traffic = SimulatedTraffic(self.topology, self.activity.seed)
        return Sampler(traffic, self.activity, self.transactions)

    @cached_property
    def _detection(self) -> Detection:
        return Detection(self._sampler, self.ranking, self.intervals)

    def _score_groups(self, noise: bool, size: int) -> tuple[list[tuple[int, ...]], Floats]:
        """Return the groups, and their accuracies by group, failure, and training (0) or test."""
        readings = self.readings[noise][:, :, : _LAST_IN_GROUPS - SUSPECTS]
        scores = [
            classifiers.score_groups(*self._halves(readings[[0, label]]), size)
            for label in range(1, SUSPECTS + 1)
        ]
        return list(scores[0]), np.array([list(each.values()) for each in scores]).swapaxes(0, 1)

    @property
    def _runs(self) -> int:
        return max(2, self.intervals // 10)

    @staticmethod
    def _halves(readings: Floats) -> tuple[Floats, Floats, Indices]:
        classes = len(readings)
        half = readings.shape[1] // 2
        width = readings.shape[2]
        train = readings[:, :half]
        test = readings[:, half : 2 * half]
        labels = np.repeat(np.arange(classes, dtype=np.int32), half)
        return train.reshape(-1, width), test.reshape(-1, width), labels

"""Naming the failed router from a few counters, after training on simulated intervals."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from analysis.abc.activity import Activity
from analysis.abc.classifiers import rbf_svc
from analysis.abc.simulated import SimulatedTraffic
from analysis.arrays import Floats
from analysis.progress import counted, stage
from analysis.record import storage
from topologies import InputError, Topology

__all__ = ["Locator"]

FORMAT = 1
MAX_NODES = 2000


class Locator:
    """Names the router that has failed, from the flow counts of a few others.

    Make one with `train`, or `read` a stored one.

    Args:
        suspects: The routers whose failure it can name.
        sensors: The routers whose counts it reads.
        readings: The training data, by case, interval and sensor. Case 0 has no failure, and in
            case i, `suspects[i - 1]` has failed.
        traffic: The settings of the traffic that it was trained on.

    >>> from loadmesh import abc, read_map
    >>> line = read_map("line:5")
    >>> locator = abc.Locator.train(line, ["0"], 1, abc.Activity(), 1000, intervals=10)
    >>> locator.locate({locator.sensors[0]: 0})
    '0'
    """

    def __init__(
        self, suspects: list[str], sensors: list[str], readings: Floats, traffic: dict[str, object]
    ) -> None:
        self.suspects, self.sensors, self.traffic = suspects, sensors, traffic
        self._readings = readings
        labels = np.repeat(np.arange(len(suspects) + 1), readings.shape[1])
        self._model = rbf_svc().fit(readings.reshape(len(labels), len(sensors)), labels)

    @classmethod
    def train(
        cls,
        topology: Topology,
        suspects: Sequence[str],
        sensors: int,
        activity: Activity,
        transactions: int,
        intervals: int = 200,
    ) -> "Locator":
        """Choose the sensors, and learn from simulated traffic what each failure does to them.

        Every interval breaks ties between equal paths anew, as no model knows how daemons will.

        Args:
            topology: The map, of 2,000 nodes at most.
            suspects: The routers that may fail, by id or label.
            sensors: How many other routers to read.
            activity: Who talks to whom.
            transactions: The packets in one interval.
            intervals: How many intervals to simulate for each suspect, and for no failure.
        """
        size, failed = len(topology.nodes), [topology.find(name) for name in suspects]
        candidates = [router for router in range(size) if router not in failed]
        if size > MAX_NODES:
            raise InputError(f"training takes maps of {MAX_NODES:,} nodes at most")
        if not failed or not 1 <= sensors <= len(candidates):
            raise InputError(f"training needs a suspect, and 1 to {len(candidates)} sensors")
        rng = np.random.default_rng([activity.seed, *b"training"])
        readings = np.empty((len(failed) + 1, intervals, len(candidates)))
        for number in counted(range(intervals), "simulating traffic"):
            whole = SimulatedTraffic(topology, int(rng.integers(2**31)))
            for label, traffic in enumerate([whole, *(whole.without([r]) for r in failed)]):
                interval = traffic.interval(activity, transactions, rng)
                readings[label, number] = interval.estimates(candidates)
        with stage("choosing sensors"):
            chosen = _most_telling(readings, sensors)
        return cls(
            [topology.nodes[router] for router in failed],
            [topology.nodes[candidates[column]] for column in chosen],
            readings[:, :, chosen].round(1),
            activity._asdict() | {"transactions": transactions},
        )

    def locate(self, counts: Mapping[str, float]) -> str | None:
        """Return the suspect that has failed, or None, given the sensors' counts by node id."""
        if missing := [sensor for sensor in self.sensors if sensor not in counts]:
            raise InputError(f"there is no count for the sensor {missing[0]!r}; another map?")
        label = self._model.predict([[counts[sensor] for sensor in self.sensors]])[0]
        return self.suspects[label - 1] if label else None

    def save(self, path: str | Path) -> None:
        """Store the training data in a new JSON file."""
        storage.refuse_existing(Path(path))
        names = {"suspects": self.suspects, "sensors": self.sensors, "traffic": self.traffic}
        storage.write_json(
            Path(path), {"format": FORMAT, **names, "readings": self._readings.tolist()}
        )

    @classmethod
    def read(cls, path: str | Path) -> "Locator":
        """Read a file that `save` wrote, and fit the classifier to it again."""
        stored = storage.read_json(Path(path))
        storage.check_format(Path(path), stored, FORMAT)
        try:
            readings = np.array(stored["readings"], np.float64)
            return cls(stored["suspects"], stored["sensors"], readings, dict(stored["traffic"]))
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"{path} is no model that `abc train` wrote: {error!r:.100}") from None

    load = read  # The name that release 1d90828 gave it.


def _most_telling(readings: Floats, count: int) -> list[int]:
    """Greedily, the sensors that most reduce a bound on confusing any two of the cases."""
    mean, variance = readings.mean(axis=1), readings.var(axis=1) + 1
    first, second = np.triu_indices(len(readings), 1)
    separation = (mean[first] - mean[second]) ** 2 / (variance[first] + variance[second]) / 4
    chosen: list[int] = []
    for _ in range(count):
        so_far = separation[:, chosen].sum(axis=1, keepdims=True)
        confusion = np.logaddexp.reduce(-(so_far + separation), axis=0)
        confusion[chosen] = np.inf
        chosen.append(int(confusion.argmin()))
    return chosen

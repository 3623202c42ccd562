"""Tells from a few routers' flow counts whether a router has failed, and which."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from analysis.abc.activity import Activity, MatrixActivity
from analysis.abc.locating import training
from analysis.abc.locating.cases import Case
from analysis.arrays import Floats
from analysis.progress import stage
from analysis.record import storage
from topologies import InputError, Topology

__all__ = ["Locator", "Verdict"]

FORMAT = 2
MAX_NODES = 2000
# How many healthy windows a model is trained on. Of more, an even sample is taken.
LEAST_NORMAL = 20
MOST_NORMAL = 2000
# Logarithms of odds. Before the counts are seen, good health is likelier than any one failure,
# and still likelier than that of a router whose sensor has fallen silent.
_HEALTH_IS_LIKELIER = math.log(200)
_SILENCE_IS_A_HINT = math.log(50)
_CLEAR_LEAD = math.log(20)
_MOST_CACHED = 64
_STORED = ("suspects", "sensors", "traffic", "others", "normal_windows", "labels", "map_digest")


class Verdict(NamedTuple):
    """What a `Locator` makes of one window.

    Attributes:
        verdict: "healthy", "failed", or "unknown" if the counts fit neither good health nor
            the failure of exactly one suspect.
        named: The suspect, if the verdict is "failed".
        missing: The sensors that had no count.

    >>> from loadmesh import abc, read_map
    >>> locator = abc.Locator.train(read_map("ring:9"), ["0"], 4, abc.Activity(), 1000, 20)
    >>> locator.judge(dict.fromkeys(locator.sensors[:3], 12))[:2]
    ('healthy', None)
    """

    verdict: Literal["healthy", "failed", "unknown"]
    named: str | None = None
    missing: tuple[str, ...] = ()


class Locator:
    """Names the router that has failed, from the flow counts of a few others.

    Make one with `train`, or `read` a stored one.

    Args:
        suspects: The routers whose failure it can name.
        sensors: The routers whose counts it reads.
        readings: The training data, by case, interval and sensor. Case 0 has no failure, and in
            case i, `suspects[i - 1]` has failed. The cases of `others` follow.
        traffic: The settings of the traffic that it was trained on.
        others: Routers whose failure it has learnt only so as to answer "unknown".
        normal_windows: How many counted windows case 0 holds, if it is not simulated.
        labels: The sensors' labels on the map, by id.
        map_digest: Tells the map that it was trained on from others.

    >>> from loadmesh import abc, read_map
    >>> locator = abc.Locator.train(read_map("ring:7"), ["0"], 3, abc.Activity(), 1000, 10)
    >>> locator.locate({"1": 0, "2": 8, "3": 12, "4": 12, "5": 8, "6": 0})
    '0'
    """

    def __init__(
        self,
        suspects: list[str],
        sensors: list[str],
        readings: Floats,
        traffic: dict[str, object],
        others: Sequence[str] = (),
        normal_windows: int = 0,
        labels: Mapping[str, str] | None = None,
        map_digest: str | None = None,
    ) -> None:
        self.suspects = suspects
        self.sensors = sensors
        self.traffic = traffic
        self.others = list(others)
        self.normal_windows = normal_windows
        self.labels = dict(labels or {})
        self.map_digest = map_digest
        self._readings = readings = np.asarray(readings, np.float64)
        shape = 1 + len(suspects) + len(others), len(sensors)
        if readings.shape[::2] != shape or not (readings.size and 0 <= readings.min() < np.inf):
            raise InputError("the readings must be counts by case, interval and sensor")
        self._cases: dict[tuple[int, ...], list[Case]] = {}  # by the sensors that have a count

    @classmethod
    def train(
        cls,
        topology: Topology,
        suspects: Sequence[str],
        sensors: int | None,
        activity: Activity | MatrixActivity,
        transactions: int,
        intervals: int = 200,
        *,
        normal: Sequence[Mapping[str, float]] | None = None,
    ) -> "Locator":
        """Choose the sensors, and learn from simulated traffic what each failure does to them.

        Args:
            topology: The map, of 2,000 nodes at most.
            suspects: The routers that may fail, by id or label.
            sensors: How many other routers to read. None takes a quarter of all, or with `normal`
                all that it has.
            activity: Who talks to whom.
            transactions: The packets in a usual interval. It trains on up to 4 times more or less.
            intervals: How many intervals to simulate for each suspect, and for no failure.
            normal: Counts by router id, from 20 or more windows of the network in good health.
                They take the place of the simulated ones, and only their routers can be sensors.
        """
        nodes = topology.nodes
        failed = [topology.find(name) for name in suspects]
        if len(nodes) > MAX_NODES:
            raise InputError(f"training takes maps of {MAX_NODES:,} nodes at most")
        candidates = [r for r in range(len(nodes)) if r not in failed]
        if normal is not None:
            candidates, counted = _normal_counts(normal, topology, candidates)
        if sensors is None:
            sensors = max(1, len(nodes) // 4) if normal is None else len(candidates)
        if not failed or not 1 <= sensors <= len(candidates):
            raise InputError(f"training needs a suspect, and 1 to {len(candidates)} sensors")
        settings = activity._asdict() if isinstance(activity, Activity) else {"matrix": True}
        rng = np.random.default_rng([settings.get("seed", 0), *b"training"])
        others = training.busiest_others(topology, failed, activity, transactions, rng)
        readings = training.simulate(
            topology, failed + others, activity, transactions, intervals, rng
        )
        readings = readings[:, :, candidates]
        if normal is not None:
            readings = training.on_top_of(counted, readings)
        with stage("choosing sensors"):
            is_dead = np.equal.outer([-1, *failed, *others], candidates)
            chosen = training.most_telling(readings, is_dead, 1 + len(failed), sensors)
        names = [nodes[candidates[column]] for column in chosen]
        return cls(
            [nodes[router] for router in failed],
            names,
            readings[:, :, chosen].round(1),
            settings | {"transactions": transactions},
            [nodes[router] for router in others],
            0 if normal is None else len(counted),
            {name: topology.labels[name] for name in names if name in topology.labels},
            map_digest(topology),
        )

    def judge(self, counts: Mapping[str, float]) -> Verdict:
        """Judge one window, given the counts by node id. Sensors that have none are left out."""
        seen = tuple(i for i, s in enumerate(self.sensors) if 0 <= counts.get(s, -1) < math.inf)
        missing = tuple(name for i, name in enumerate(self.sensors) if i not in seen)
        if len(seen) < min(len(self.sensors), 2):  # one count alone has no share to compare
            return Verdict("unknown", None, missing)
        window = np.array([counts[self.sensors[i]] for i in seen], np.float64)
        fits = [case.fit(window) for case in self._cases_for(seen)]
        scores = np.array([fit.log_likelihood for fit in fits])
        scores[0] += _HEALTH_IS_LIKELIER
        for case, router in enumerate(self.others, 1 + len(self.suspects)):
            scores[case] += _SILENCE_IS_A_HINT * (router in missing)
        best, second = np.argsort(-scores, kind="stable")[:2]
        if fits[best].is_plausible and best == 0:
            return Verdict("healthy", None, missing)
        is_clear = fits[best].is_plausible and scores[best] - scores[second] >= _CLEAR_LEAD
        if is_clear and best <= len(self.suspects):
            return Verdict("failed", self.suspects[best - 1], missing)
        return Verdict("unknown", None, missing)

    def locate(self, counts: Mapping[str, float]) -> str | None:
        """Return the suspect that has failed, or None. `judge` also tells healthy from unknown."""
        if not any(sensor in counts for sensor in self.sensors):
            raise InputError(f"there is no count for the sensor {self.sensors[0]!r}; another map?")
        return self.judge(counts).named

    def _cases_for(self, seen: tuple[int, ...]) -> list[Case]:
        if seen not in self._cases:
            if len(self._cases) >= _MOST_CACHED:
                self._cases.clear()
            independent = min(self.normal_windows or math.inf, self._readings.shape[1])
            self._cases[seen] = [Case(each[:, seen], int(independent)) for each in self._readings]
        return self._cases[seen]

    def save(self, path: str | Path) -> None:
        """Store the training data in a new JSON file."""
        storage.refuse_existing(Path(path))
        stored = {key: getattr(self, key) for key in _STORED}
        stored["readings"] = self._readings.tolist()
        storage.write_file(Path(path), json.dumps({"format": FORMAT} | stored) + "\n")

    @classmethod
    def read(cls, path: str | Path) -> "Locator":
        """Read a file that `save` wrote."""
        stored = storage.read_json(Path(path))
        storage.check_format(Path(path), stored, FORMAT)
        try:
            suspects, sensors = (list(map(str, stored[key])) for key in ("suspects", "sensors"))
            more = (
                stored.get("others", ()),
                int(stored.get("normal_windows", 0)),
                stored.get("labels"),
                stored.get("map_digest"),
            )
            return cls(suspects, sensors, stored["readings"], dict(stored["traffic"]), *more)
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"{path} is no model that `abc train` wrote: {error!r:.100}") from None

    load = read  # The name that release 1d90828 gave it.


def map_digest(topology: Topology) -> str:
    return hashlib.sha256(json.dumps(topology.largest_component().shape).encode()).hexdigest()[:16]


def _normal_counts(
    windows: Sequence[Mapping[str, float]], topology: Topology, candidates: list[int]
) -> tuple[list[int], Floats]:
    """Return the routers that counted in most windows, and the windows in which they all did."""
    nodes = topology.nodes
    routers = [r for r in candidates if 2 * sum(nodes[r] in w for w in windows) > len(windows)]
    if not routers:
        raise InputError("no router but a suspect has counted in most of the normal windows")
    rows = np.array([[window.get(nodes[r], np.nan) for r in routers] for window in windows])
    rows = rows[rows.sum(axis=1) > 0]
    if len(rows) < LEAST_NORMAL:
        raise InputError(
            f"training needs {LEAST_NORMAL} normal windows with traffic in which all "
            f"{len(routers)} routers have counted, and has {len(rows)}"
        )
    return routers, training.without_outliers(rows[:: math.ceil(len(rows) / MOST_NORMAL)])

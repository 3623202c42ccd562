"""The run record: a folder with a manifest, and a part for each measurement.

A part is a folder of Parquet tables and `meta.json`. It appears, by renaming, only when whole.
"""

import io
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agents.babel.timers import Timers
from agents.policies import BUILT_IN
from agents.policies.source import PolicySource
from analysis.arrays import Floats, Table
from analysis.record import storage
from analysis.record.conditions import LinkPlan, link_conditions
from analysis.record.demand import Demand, read_demand
from analysis.record.events import Event, Failure
from analysis.record.ports import Ports
from topologies import InputError, Topology
from topologies.link_marks import WIRE

FORMAT = 3  # a run is written in the oldest format that holds it
MANIFEST = "manifest.json"
CAPTURE = "capture.pcapng"
# On tables this small, dictionaries and statistics take twice the time and save nothing.
_PARQUET = {"compression": "zstd", "use_dictionary": False, "write_statistics": False}
OWN_DAEMONS = ("loadmesh", "plain")  # plain is ours without the centrality extension


class Arm(NamedTuple):
    daemon: str
    policy: str
    update: float | None = None  # its own interval between full updates, if it was given one

    @property
    def name(self) -> str:
        name = self.policy if self.daemon == "loadmesh" else f"{self.daemon} {self.policy}"
        return f"{name} (updates {self.update:g} s)" if self.update else name

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value is not None}

    def timers(self, settings: Mapping[str, Any]) -> Timers:
        """Return its timers under a scenario's table `timers`."""
        bounds = settings["hello_min"], settings["hello_max"]
        return Timers.around(settings["hello"], *bounds, self.update or settings["update"])

    @property
    def tunes(self) -> bool:
        """Whether its links may get other hello intervals than the base one."""
        return self.policy not in BUILT_IN or BUILT_IN[self.policy].tunes

    @property
    def ours(self) -> list[bool]:
        """For each daemon of a mix such as `A+B`, or for the only one, whether it is ours."""
        return [name in OWN_DAEMONS for name in self.daemon.split("+")]


class Trial(NamedTuple):
    number: int
    failure: int
    phase: float  # how far through the hello cycle the failure comes
    dump_phase: float  # how far through the dump period the first dump comes


@dataclass
class Part:
    """An arm's steady state (no trial number), or one of its trials."""

    arm: int
    trial: int | None
    meta: dict[str, Any]
    tables: Mapping[str, Table] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)  # for other programs; never read back


class RunRecord:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._ports: dict[bool, Ports] = {}
        path = self.folder / MANIFEST
        if not path.is_file():
            raise InputError(f"{folder} is no run record: it has no {MANIFEST}")
        storage.refuse_links(self.folder)
        self.manifest = storage.read_json(path)
        storage.check_format(path, self.manifest, FORMAT)
        try:
            self.scenario: dict[str, Any] = self.manifest["scenario"]
            self.topology = Topology.from_dict(self.manifest["topology"])
            self.arms = [Arm(**arm) for arm in self.manifest["arms"]]
            self.failures = [Failure.from_dict(each) for each in self.manifest["failures"]]
            self.trials = [Trial(**each) for each in self.manifest["trials"]]
            self.weights: Floats = np.array(self.manifest["traffic_weights"], np.float64)
            self.media: list[str] = self.manifest.get("media", [])
            traffic = self.manifest.get("traffic")
            self.demand = Demand.from_dict(len(self.weights), traffic) if traffic else None
        except (KeyError, TypeError, ValueError, IndexError) as error:
            raise InputError(f"{path} is damaged: {error!r}") from None
        if any(trial.number != place for place, trial in enumerate(self.trials)):
            raise InputError(f"{path} is damaged: its trials are not numbered in order")

    @cached_property
    def counted_demand(self) -> Demand:
        """The traffic that the routers were told of, and whose load they computed."""
        return self.demand.relative() if self.demand else Demand.between_all(self.weights)

    @cached_property
    def links(self) -> LinkPlan:
        """The links' loss and outages, worked out from the scenario as the back end had them."""
        media = self.media or [WIRE] * len(self.topology.ever.links)
        conditions = link_conditions(self.scenario["links"], self.topology, media)
        return LinkPlan.of(media, conditions, self.failures)

    @property
    def is_of_first_release(self) -> bool:
        return "slowdown" not in self.scenario  # release 1d90828 had no such key

    @property
    def is_mix(self) -> bool:
        """Whether its failures stand, by their weights, for all of the map's links and routers."""
        return any(failure.weight is not None for failure in self.failures)

    @property
    def map_changes(self) -> bool:
        return any(failure.alters_map for failure in self.failures)

    @cached_property
    def own_policies(self) -> dict[str, PolicySource]:
        """The user's policies by name. Analysis reads them, and never runs them."""
        sources = self.scenario.get("policy_sources", {})
        return {name: PolicySource(name, text) for name, text in sources.items()}

    def confirms(self, arm: Arm) -> bool:
        """Whether any router of an arm asks a silent neighbour at once."""
        if source := self.own_policies.get(arm.policy):
            return any(arm.ours) and source.confirms()
        return any(arm.ours) and arm.policy in BUILT_IN and BUILT_IN[arm.policy].confirm

    def weighing(self, traffic: str) -> Demand:
        """Read other traffic by which to weigh this run's loss."""
        demand = read_demand(traffic, self.topology, self.weights)
        announced = self.demand.gateways if self.demand else ()
        return demand if demand.gateways == announced else demand.to_nearest_gateways(self.topology)

    def find_arm(self, name: str) -> int:
        if name not in (names := [arm.name for arm in self.arms]):
            raise InputError(f"{self.folder} has no arm {name!r}; it has {', '.join(names)}")
        return names.index(name)

    def find_trial(self, number: int) -> Trial:
        if not 0 <= number < len(self.trials):
            raise InputError(
                f"{self.folder} has no trial {number}; its {len(self.trials)} are numbered from 0"
            )
        return self.trials[number]

    def ports(self, arm: int) -> Ports:
        apart = arm in self.manifest.get("point_to_point_arms", ())
        if apart not in self._ports:
            self._ports[apart] = Ports(self.topology, self.media, apart=apart)
        return self._ports[apart]

    def has_trial(self, arm: int, trial: Trial) -> bool:
        return self._path(arm, trial.number).is_dir()

    def finished(self, arm: int) -> list[Trial]:
        return [trial for trial in self.trials if self.has_trial(arm, trial)]

    def missing(self, arm: int) -> list[Trial]:
        return [trial for trial in self.trials if not self.has_trial(arm, trial)]

    def has_steady_state(self, arm: int) -> bool:
        return self._path(arm, None).is_dir()

    def is_complete(self, arm: int) -> bool:
        return self.has_steady_state(arm) and not self.missing(arm)

    def read(self, arm: int, trial: int | None) -> Part:
        path = self._path(arm, trial)
        meta = storage.read_json(path / "meta.json")
        names = storage.require_plain_names(path / "meta.json", meta.get("tables", []))
        return Part(arm, trial, meta, _StoredTables(path, names))

    def write(self, part: Part) -> None:
        """Store a part, unless it is there already."""
        import pyarrow
        import pyarrow.parquet

        path = self._path(part.arm, part.trial)
        if path.exists():
            return
        draft = storage.draft_of(path)
        storage.write_json(draft / "meta.json", part.meta | {"tables": list(part.tables)})
        for name, columns in part.tables.items():
            buffer = io.BytesIO()
            pyarrow.parquet.write_table(pyarrow.table(columns), buffer, **_PARQUET)
            storage.write_file(draft / f"{name}.parquet", buffer.getvalue())
        for name, content in part.files.items():
            storage.write_file(draft / name, content)
        storage.publish_folder(draft, path)

    def set_aside_damaged_parts(self) -> list[Path]:
        """Rename the parts that cannot be read, so that they count as missing, and list them."""
        moved = []
        for arm in range(len(self.arms)):
            for trial in (None, *range(len(self.trials))):
                path = self._path(arm, trial)
                if path.is_dir() and not self._is_whole(arm, trial):
                    names = (path.with_name(f"damaged-{n}-{path.name}") for n in itertools.count(1))
                    moved.append(path.rename(next(name for name in names if not name.exists())))
        return moved

    def problems(self, arm: int) -> list[str]:
        return list(self._faults(arm)["problems"])

    def failed_attempts(self, arm: int) -> list[int]:
        """List a trial's number once for each time that a fault ended it."""
        return list(self._faults(arm)["failed_attempts"])

    def add_problem(self, arm: int, problem: str, trial: int | None = None) -> None:
        faults = self._faults(arm)
        faults["problems"].append(problem)
        faults["failed_attempts"] += [] if trial is None else [trial]
        storage.write_json(self._problems_path(arm), faults)

    def add_trials(self, trials: list[Trial]) -> None:
        self.trials += trials
        self.manifest["trials"] = [trial._asdict() for trial in self.trials]
        storage.write_json(self.folder / MANIFEST, self.manifest)

    def _faults(self, arm: int) -> dict[str, Any]:
        path = self._problems_path(arm)
        stored = storage.read_json(path) if path.exists() else {}
        return {"problems": [], "failed_attempts": []} | stored

    def _is_whole(self, arm: int, trial: int | None) -> bool:
        try:
            return bool(dict(self.read(arm, trial).tables))
        except InputError:
            return False

    def _problems_path(self, arm: int) -> Path:
        return self.folder / "arms" / str(arm) / "problems.json"

    def _path(self, arm: int, trial: int | None) -> Path:
        return (
            self.folder / "arms" / str(arm) / ("steady" if trial is None else f"trial-{trial:04}")
        )


def events_as_applied(record: RunRecord, part: Part) -> list[Event]:
    """The trial's timeline, with the times at which its events really took effect."""
    assert part.trial is not None
    planned = record.failures[record.trials[part.trial].failure].events
    return [e._replace(at=at) for e, at in zip(planned, part.meta["event_times"], strict=True)]


class _StoredTables(Mapping[str, Table]):
    """Reads a table when it is asked for."""

    def __init__(self, folder: Path, names: list[str]) -> None:
        self._folder = folder
        self._names = names

    def __getitem__(self, name: str) -> Table:
        import pyarrow.parquet

        if name not in self._names:
            raise KeyError(name)
        path = self._folder / f"{name}.parquet"
        try:
            table = pyarrow.parquet.ParquetFile(path).read(use_threads=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{path} is damaged or missing; the run's own command redoes it ({error})"
            ) from None
        return {column: table[column].to_numpy() for column in table.column_names}

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

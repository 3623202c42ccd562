"""The run record: a folder with a manifest, and a part for each measurement."""

import itertools
from functools import cached_property
from pathlib import Path

from agents.babel.mechanisms import Mechanisms, switched_on
from agents.babel.timers import Timers
from agents.policies import BUILT_IN
from agents.policies.source import PolicySource
from analysis.network.demand import Demand, read_demand
from analysis.network.events import Event, Failure
from analysis.network.ports import Ports
from analysis.record import part_folder, storage
from analysis.record.arms import Trial, find_arm
from analysis.record.formats import NEWEST_FORMAT
from analysis.record.manifest import MANIFEST, read_manifest
from analysis.record.parts import CAPTURE, Part, RestPart, TrialPart
from analysis.record.problems import Problem, Problems
from analysis.record.storage import DamagedError
from topologies import InputError

_PROBLEMS = "problems.json"


class RunRecord:
    """Reads and writes a run's folder. A part that is damaged counts as missing.

    The arms are numbered as they are stored, except that a `baseline` comes first.

    Attributes:
        manifest: The manifest as JSON has it, for those who write or repeat a run.
        planned: The same as checked types. Its most used fields are attributes here too.
    """

    def __init__(self, folder: str | Path, baseline: str | None = None) -> None:
        self.folder = Path(folder)
        path = self.folder / MANIFEST
        if not path.is_file():
            for kind in ("maps", "runs"):
                if (self.folder / kind).is_dir():
                    raise InputError(
                        f"{folder} holds several {kind}; name one of the folders in {folder}/{kind}"
                    )
            raise InputError(f"{folder} is no run record: it has no {MANIFEST}")
        storage.refuse_links(self.folder)
        self.manifest = storage.read_checked_json(path, NEWEST_FORMAT)
        stored = read_manifest(self.manifest, path)
        first = 0 if baseline is None else find_arm(stored.arms, baseline, str(self.folder))
        self._order = sorted(range(len(stored.arms)), key=lambda arm: arm != first)
        self.planned = stored.with_arms_in(self._order)
        self.scenario = self.planned.scenario
        self.topology = self.planned.topology
        self.links = self.planned.links
        self.arms = self.planned.arms
        self.failures = self.planned.failures
        self.trials = self.planned.trials
        self.weights = self.planned.weights
        self.demand = self.planned.demand
        self._ports: dict[bool, Ports] = {}
        self._parts: dict[tuple[int, int | None], Part | DamagedError] = {}

    @cached_property
    def counted_demand(self) -> Demand:
        """The traffic that the routers were told of, and whose load they computed."""
        return self.demand.relative() if self.demand else Demand.between_all(self.weights)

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
        sources = self.scenario.policy_sources
        return {name: PolicySource(name, text) for name, text in sources.items()}

    def runs_only_ours(self, arm: int) -> bool:
        return all(program.is_ours for program in self.planned.programs[arm])

    def confirms(self, arm: int) -> bool:
        """Whether any router of an arm asks a silent neighbour at once."""
        return self.mechanisms(arm).probing

    def mechanisms(self, arm: int) -> Mechanisms:
        """What those routers of an arm that are ours do beyond plain Babel."""
        if not any(program.is_ours for program in self.planned.programs[arm]):
            return Mechanisms()
        policy = self.arms[arm].policy
        if source := self.own_policies.get(policy):
            return switched_on(source.mechanisms())
        return BUILT_IN[policy].switches if policy in BUILT_IN else Mechanisms()

    def weighing(self, traffic: str) -> Demand:
        """Read other traffic by which to weigh this run's loss."""
        demand = read_demand(traffic, self.topology, self.weights)
        announced = self.demand.gateways if self.demand else ()
        return demand if demand.gateways == announced else demand.to_nearest_gateways(self.topology)

    def find_arm(self, name: str) -> int:
        return find_arm(self.arms, name, str(self.folder))

    def find_trial(self, number: int) -> Trial:
        if not 0 <= number < len(self.trials):
            raise InputError(
                f"{self.folder} has no trial {number}; its {len(self.trials)} are numbered from 0"
            )
        return self.trials[number]

    def ports(self, arm: int) -> Ports:
        apart = arm in self.planned.point_to_point_arms
        if apart not in self._ports:
            self._ports[apart] = Ports(self.links.map, apart=apart)
        return self._ports[apart]

    def timers(self, arm: int) -> Timers:
        return self.scenario.timers.of_arm(self.arms[arm])

    def failure_of(self, trial: int) -> Failure:
        return self.failures[self.trials[trial].failure]

    def events_in(self, part: Part) -> list[Event]:
        """Return a part's timeline, with the times at which its events really took effect."""
        if isinstance(part, RestPart):
            return []
        times = zip(self.failure_of(part.trial).events, part.facts.event_times, strict=True)
        return [event._replace(at=at) for event, at in times]

    def has_trial(self, arm: int, trial: Trial) -> bool:
        return isinstance(self._look_up(arm, trial.number), TrialPart)

    def finished(self, arm: int) -> list[Trial]:
        return [trial for trial in self.trials if self.has_trial(arm, trial)]

    def missing(self, arm: int) -> list[Trial]:
        return [trial for trial in self.trials if not self.has_trial(arm, trial)]

    def has_steady_state(self, arm: int) -> bool:
        return isinstance(self._look_up(arm, None), RestPart)

    def is_complete(self, arm: int) -> bool:
        return self.has_steady_state(arm) and not self.missing(arm)

    def damaged(self, arm: int) -> dict[int | None, DamagedError]:
        """Say what is wrong with each damaged trial, and under None with the steady state."""
        found = {n: self._look_up(arm, n) for n in (None, *range(len(self.trials)))}
        return {number: each for number, each in found.items() if isinstance(each, DamagedError)}

    def read(self, arm: int, trial: int | None) -> Part:
        """Return a trial, or with None the steady state."""
        part = self._look_up(arm, trial)
        if isinstance(part, DamagedError):
            raise part
        if part is None:
            what = "its time at rest" if trial is None else f"trial {trial}"
            raise InputError(f"{self.arms[arm].name} has not finished {what}")
        return part

    def read_rest(self, arm: int) -> RestPart:
        part = self.read(arm, None)
        assert isinstance(part, RestPart)
        return part

    def read_trial(self, arm: int, trial: int) -> TrialPart:
        part = self.read(arm, trial)
        assert isinstance(part, TrialPart)
        return part

    def capture_of(self, arm: int, trial: int) -> Path | None:
        path = self._path(arm, trial) / CAPTURE
        return path if path.is_file() else None

    def write(self, part: Part) -> None:
        """Store a part, unless it is there already."""
        path = self._path(part.arm, part.trial)
        if not path.exists():
            part_folder.write_part(path, part)

    def tidy_up(self) -> list[Path]:
        """Remove the drafts of a run that was killed, and move damaged parts out of the way.

        Return the new names of those parts.
        """
        storage.remove_drafts(self.folder)
        moved = []
        for arm in range(len(self.arms)):
            storage.remove_drafts(self._arm_folder(arm))
            for trial in self.damaged(arm):
                path = self._path(arm, trial)
                names = (path.with_name(f"damaged-{n}-{path.name}") for n in itertools.count(1))
                moved.append(path.rename(next(name for name in names if not name.exists())))
                del self._parts[arm, trial]
        return moved

    def problems(self, arm: int) -> Problems:
        path = self._arm_folder(arm) / _PROBLEMS
        return Problems.of(storage.read_checked_json(path) if path.exists() else {}, path)

    def add_problem(self, problem: Problem) -> None:
        known = self.problems(problem.arm)
        known.add(problem)
        storage.write_checked_json(self._arm_folder(problem.arm) / _PROBLEMS, known.model_dump())

    def add_trials(self, trials: list[Trial]) -> None:
        self.trials += trials
        self.manifest["trials"] = [trial._asdict() for trial in self.trials]
        storage.write_checked_json(self.folder / MANIFEST, self.manifest)

    def _look_up(self, arm: int, trial: int | None) -> Part | DamagedError | None:
        """Check a part once, when it is first found. Return None if it is not there."""
        if (arm, trial) not in self._parts and self._path(arm, trial).is_dir():
            try:
                self._parts[arm, trial] = self._open(arm, trial)
            except DamagedError as error:
                self._parts[arm, trial] = error
        return self._parts.get((arm, trial))

    def _open(self, arm: int, trial: int | None) -> Part:
        path = self._path(arm, trial)
        if trial is None:
            return part_folder.read_rest(path, arm, self.links.map)
        events = len(self.failure_of(trial).events)
        return part_folder.read_trial(path, arm, trial, events, self.links.map)

    def _arm_folder(self, arm: int) -> Path:
        return self.folder / "arms" / str(self._order[arm])

    def _path(self, arm: int, trial: int | None) -> Path:
        return self._arm_folder(arm) / ("steady" if trial is None else f"trial-{trial:04}")

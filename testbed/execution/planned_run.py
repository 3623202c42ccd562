"""A scenario that has been checked on each of its maps, and the folder that it will fill."""

import contextlib
import logging
from dataclasses import dataclass, field
from pathlib import Path

from analysis.phrases import listing
from analysis.record.manifest import MANIFEST
from analysis.record.run_record import RunRecord
from analysis.results import campaign
from analysis.tuning.own_policy import OwnPolicyError
from testbed.execution import output_folder
from testbed.scenario import maps, slowdown, standalone
from testbed.scenario.habits import needs_whole_seconds
from testbed.scenario.maps import MapShelf
from testbed.scenario.own_files import files_of_nobody
from testbed.scenario.plan import Plan, make_plan
from testbed.scenario.settings import Scenario
from testbed.scenario.standalone import WithMaps, write_standalone
from topologies import InputError
from topologies.draft import Draft

log = logging.getLogger("loadmesh")

Opened = list[tuple[Plan, RunRecord]]


@dataclass
class PlannedRun:
    scenario: Scenario
    folder: Path
    is_campaign: bool
    by_folder: dict[str, Plan] = field(default_factory=dict)
    drafts: dict[str, list[Draft]] = field(default_factory=dict)  # A series has several a plan.
    errors: dict[str, str] = field(default_factory=dict)  # Why a map cannot be run, by its source.

    @property
    def plans(self) -> list[Plan]:
        return list(self.by_folder.values())

    @property
    def with_maps(self) -> WithMaps:
        drafts = [draft for each in self.drafts.values() for draft in each]
        return WithMaps(self.scenario, drafts, self.is_campaign)

    @property
    def has_new_maps(self) -> bool:
        """Whether it has maps that its folder's `scenario.toml` cannot name yet."""
        return not all((self._record_of(name) / MANIFEST).exists() for name in self.by_folder)

    def open(self, stack: contextlib.ExitStack) -> Opened:
        """Claim the folder for as long as the stack lasts, and begin or resume its records."""
        marker = campaign.INDEX if self.is_campaign else MANIFEST
        stack.enter_context(output_folder.claimed(self.folder, marker))
        has_grown = self.is_campaign and self.has_new_maps
        if self.is_campaign:
            output_folder.write_index(self.folder, self.scenario, list(self.by_folder), self.errors)
        opened = []
        for name, plan in self.by_folder.items():
            folder = self._record_of(name)
            opened.append((plan, output_folder.open_record(folder, plan)))
            if not (folder / standalone.FILE).exists():
                write_standalone(folder, [WithMaps(self.scenario, self.drafts[name])])
        if has_grown or not (self.folder / standalone.FILE).exists():
            write_standalone(self.folder, [self.with_maps])
        return opened

    def _record_of(self, name: str) -> Path:
        return self.folder / "maps" / name if self.is_campaign else self.folder


def plan_run(scenario: Scenario, folder: Path, shelf: MapShelf) -> PlannedRun:
    """Plan each map. In a campaign, one that cannot be run stops no other. Nothing is written."""
    sources = maps.expand(scenario.maps)
    scenario = output_folder.as_begun(scenario, folder)
    is_campaign = not scenario.series and (len(sources) > 1 or maps.is_pattern(scenario.maps[0]))
    run = PlannedRun(scenario, folder, is_campaign)
    for snapshots in [maps.snapshots(scenario.maps)] if scenario.series else zip(sources):
        try:
            first, *later = (shelf.topology(scenario, source) for source in snapshots)
            plan = make_plan(scenario, first, later)
        except InputError as error:
            if not is_campaign or isinstance(error, OwnPolicyError):
                raise
            run.errors[snapshots[0]] = str(error)
            log.warning("skipped: %s", error)
            continue
        name = maps.folder_name(first.name, {name.lower() for name in run.by_folder})
        if any(other.topology.name == first.name for other in run.plans):
            log.info("%s is called %s, as another map has its name", snapshots[0], name)
        run.by_folder[name] = plan
        run.drafts[name] = [shelf.draft(scenario, source) for source in snapshots]
        _remark_on(plan, is_first=len(run.by_folder) == 1)
    if not run.by_folder:
        raise InputError(f"no map can be run: {'; '.join(list(run.errors.values())[:3])}")
    return run


def _remark_on(plan: Plan, *, is_first: bool) -> None:
    scenario = plan.scenario
    alone = (needs_whole_seconds(scenario, programs[0]) for programs in plan.programs.values())
    if is_first and not float(scenario.timers.hello).is_integer() and any(alone):
        log.warning("the hello intervals of OSPF and BGP are whole seconds, so these are rounded")
    for name in sorted(scenario.all_programs & scenario.daemon.keys()):
        for process in scenario.daemon[name].processes:
            # Without a template for the others, a misspelt name shows as a missing file.
            if process.config and (unused := files_of_nobody(process.configs, plan.topology)):
                log.warning("daemon.%s: no router is called like %s", name, listing(unused))
    slowdown.announce(scenario, plan.topology, plan.slowdown)
    if plan.topology.notes:
        log.info("%s: %s", plan.topology.name, "; ".join(plan.topology.notes))

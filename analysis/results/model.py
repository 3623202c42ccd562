"""The typed result of a run on one map. `summary.json` is its serial form."""

from dataclasses import dataclass, field
from typing import Literal

from analysis.abc.counting.live import FlowOverview, abc_overview
from analysis.loss.cut_off import CutOff, CutOffFinder
from analysis.loss.sample import mix_shares
from analysis.network.events import Kind
from analysis.network.families import FamilyName
from analysis.network.probe_patterns import Pattern, describe_test_traffic
from analysis.results.arm.result import ArmResult
from analysis.results.blind_spots import blind_spots
from analysis.results.measured_parts import most
from analysis.results.measurements import Measurements
from analysis.results.provenance import Origin, describe_failures, failure_label, origins
from analysis.serial import IF_ANY, SUMMARY_FORMAT, UNSTORED


@dataclass(frozen=True)
class RunResult:
    format: int
    backend: str
    clock: str
    family: FamilyName
    measure: Literal["all", "loss"]
    map: str
    nodes: int
    links: int
    failures: int
    map_changes: bool
    failed: str
    link_share: float | None  # if the failures are a mix
    planned_trials: int
    timeout: float
    traffic: str | None
    total_demand: float | None
    failures_per_hour: float | None
    probes: float  # Test packets a second.
    probe_pattern: Pattern | None
    loss_from: Literal["routes", "test packets"]  # What the loss to a failure is taken from.
    margin: float | None
    origins: list[Origin]
    emulations_at_once: float | None
    complete: bool
    arms: list[ArmResult]
    cut_off: list[CutOff]
    cut_off_pairs_per_failure: float | None  # the mean over the whole mix
    abc: FlowOverview | None = field(metadata=IF_ANY)
    labels: dict[str, str] = field(metadata=UNSTORED)  # of routers and failures, by id or name
    wanted_failures: list[str] = field(metadata=UNSTORED)
    kinds: list[Kind] = field(metadata=UNSTORED)  # of its failures
    not_measured: list[str]
    finding: str = ""
    warnings: list[str] = field(default_factory=list)
    verdict: str = field(default="", metadata=UNSTORED)  # the finding's first sentence

    @property
    def baseline(self) -> ArmResult:
        """The first arm, with which the others are compared."""
        return self.arms[0]

    @property
    def unit(self) -> str:
        """What undelivered traffic is counted in."""
        return "demand-seconds" if self.traffic else "path-seconds"

    @property
    def how(self) -> str:
        return "emulated" if self.backend == "mininet" else "simulated"

    @property
    def test_traffic(self) -> str:
        return describe_test_traffic(self.probes, self.probe_pattern)

    @property
    def source_of_loss(self) -> str:
        """Words to follow a loss to failures, if it is not the computed one."""
        return " by the test packets" if self.loss_from == "test packets" else ""

    def condition_for(self, *arms: ArmResult) -> str:
        """State the traffic, to follow a claim, if one of these arms gains by it."""
        return f", {self.test_traffic}" if any(arm.watches_traffic for arm in arms) else ""

    @property
    def cannot_reroute(self) -> bool:
        """Whether the map is a tree, on which the failures that were asked for cost nothing."""
        is_tree = self.links < self.nodes
        asked = self.planned_trials or self.wanted_failures
        return is_tree and bool(asked) and not any(a.undelivered.path_seconds for a in self.arms)

    def label(self, name: str) -> str:
        return self.labels.get(name, name)

    @classmethod
    def of(cls, measured: Measurements) -> "RunResult":
        """Work out all but the words."""
        record = measured.record
        demand = measured.demand
        arms = range(len(measured.record.arms))
        topology = record.topology
        scenario = record.scenario
        parts = [part for arm in arms for part in measured.parts(arm)]
        cut_off, mean_cut_off = _cut_off(measured)
        wanted = ["all"] if scenario.failures is None else scenario.failures
        flow_counts = measured.flow_counts
        names = [*(each.name for each in record.failures), *(each.failure for each in cut_off)]
        return cls(
            format=SUMMARY_FORMAT,
            backend=scenario.backend,
            clock=scenario.clock_in_use,
            family=scenario.family,
            measure=scenario.measure,
            map=topology.name,
            nodes=len(topology.nodes),
            links=len(topology.links),
            failures=len(record.failures),
            map_changes=record.map_changes,
            failed=describe_failures(record),
            link_share=scenario.link_share if record.is_mix else None,
            planned_trials=len(record.trials),
            timeout=scenario.timeout,
            traffic=demand.name if demand else None,
            total_demand=demand.total if demand else None,
            failures_per_hour=measured.failures_per_hour,
            probes=scenario.probes,
            probe_pattern=scenario.probe_pattern if scenario.probes else None,
            loss_from="test packets" if measured.goes_by_packets else "routes",
            margin=scenario.margin,
            origins=origins(record, parts),
            emulations_at_once=most(part.facts.emulations_at_once for part in parts),
            complete=all(map(record.is_complete, arms)),
            arms=[ArmResult.of(measured, arm) for arm in arms],
            cut_off=cut_off,
            cut_off_pairs_per_failure=mean_cut_off,
            abc=abc_overview(flow_counts, topology) if len(flow_counts) else None,
            labels={name: failure_label(topology, name) for name in names} | topology.labels,
            wanted_failures=[word for word in wanted if word.strip().lower() != "none"],
            kinds=list(dict.fromkeys(failure.kind for failure in record.failures)),
            not_measured=list(blind_spots(measured)),
        )


def _cut_off(measured: Measurements) -> tuple[list[CutOff], float | None]:
    """List the failures that split the map, the worst first.

    A mix, or a day's loss, speaks for the whole network. So then every link and router that splits
    it is listed, tried or not; else a map would look better for having more of them.
    """
    record = measured.record
    demand = measured.demand
    splits = CutOffFinder(record.links.map, demand.gateways if demand else ())
    mean = None
    found = [] if record.is_mix else [*filter(None, map(splits.by, record.failures))]
    if record.is_mix or measured.failures_per_hour:
        link_failures = record.planned.link_failures
        links, routers = splits.by_single_failures(link_failures)
        shares = mix_shares(len(link_failures), record.links.map.size, record.scenario.link_share)
        of_a_link, *_, of_a_router = shares.tolist()
        mean = of_a_link * sum(each.pairs for each in links)
        mean += of_a_router * sum(each.pairs for each in routers)
        tried = {each.failure for each in found}
        found += [each for each in links + routers if each.failure not in tried]
    return sorted(found, key=lambda each: -each.pairs), mean

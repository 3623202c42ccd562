"""All that a run found of one arm. Every command and report reads this, and nothing beside it."""

from dataclasses import dataclass, field

import pandas as pd

from analysis.results.arm.at_rest import AtRest
from analysis.results.arm.attribution import GainSplit
from analysis.results.arm.broken import BrokenPaths
from analysis.results.arm.control_cost import ControlCost
from analysis.results.arm.doubts import Doubts
from analysis.results.arm.extremes import Extremes
from analysis.results.arm.full_links import FullLinks
from analysis.results.arm.load import LoadAgreement
from analysis.results.arm.undelivered import Undelivered
from analysis.results.arm.witness import Witness
from analysis.results.measured_parts import most
from analysis.results.measurements import Measurements
from analysis.serial import MERGED, UNSTORED, merged_as


@dataclass(frozen=True)
class FlowAccuracy:
    abc_max_relative_error: float | None
    capture_drops: int | None

    @classmethod
    def of(cls, counts: pd.DataFrame) -> "FlowAccuracy":
        known = counts.dropna(subset="exact")
        errors = (known["abc"] - known["exact"]).abs() / known["exact"].clip(lower=1)
        return cls(most(errors.tolist()), int(counts["drops"].sum()) if len(counts) else None)


@dataclass(frozen=True)
class ArmResult:
    name: str
    daemon: str
    policy: str
    # The built-in daemons behind that name, joined by "+". A command template keeps its own.
    like: str = field(metadata=UNSTORED)
    watches_traffic: bool = field(metadata=UNSTORED)  # Whether traffic speeds up its detection.
    own_hello: float | None = field(metadata=UNSTORED)  # If it has another than the scenario's.
    trials: int
    slowdown: float | None
    undelivered: Undelivered = field(metadata=merged_as("undelivered_"))
    extremes: Extremes = field(metadata=MERGED)
    rest: AtRest = field(metadata=MERGED)
    congestion: FullLinks = field(metadata=MERGED)
    witness: Witness = field(metadata=MERGED)
    broken: BrokenPaths = field(metadata=MERGED)
    gain: GainSplit = field(metadata=MERGED)
    cost: ControlCost = field(metadata=MERGED)
    load: LoadAgreement = field(metadata=MERGED)
    flows: FlowAccuracy = field(metadata=MERGED)
    doubts: Doubts = field(metadata=MERGED)

    @classmethod
    def of(cls, measured: Measurements, number: int) -> "ArmResult":
        arm = measured.record.arms[number]
        programs = measured.record.planned.programs[number]
        flow_counts = measured.flow_counts
        return cls(
            arm.name,
            arm.daemon,
            arm.policy,
            "+".join(dict.fromkeys(str(each.like or each.own) for each in programs)),
            measured.record.confirms(number),
            arm.hello,
            len(measured.trials[number]),
            most(part.facts.slowdown for part in measured.parts(number)),
            Undelivered.of(measured, number),
            Extremes.of(measured, number),
            AtRest.of(measured, number),
            FullLinks.of(measured, number),
            Witness.of(measured, number),
            BrokenPaths.of(measured, number),
            GainSplit.of(measured, number),
            ControlCost.of(measured, number),
            LoadAgreement.of(measured, number),
            FlowAccuracy.of(flow_counts[flow_counts["arm"] == arm.name]),
            Doubts.of(measured, number),
        )

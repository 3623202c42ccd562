"""What the analysis makes of one trial, and of one arm's time at rest."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from analysis.loss.at_rest import RestLoss
from analysis.loss.broken_paths import CAUSES
from analysis.loss.congestion import Load
from analysis.loss.resting_routes import RestingRoutes
from analysis.loss.trial import TrialLoss
from analysis.network.demand import Demand
from analysis.network.events import Failure
from analysis.record.parts import RestPart, TrialPart
from analysis.results.online_load import LoadAverage
from analysis.rules.load import LoadCheck
from analysis.rules.table import Breach


@dataclass(frozen=True)
class MeasuredTrial:
    number: int
    part: TrialPart
    failure: Failure
    loss: TrialLoss
    load_checks: list[LoadCheck]  # before and after the failure, if the routers were asked
    breaches: list[Breach]  # It has none unless it was watched under the rules.

    def columns(self) -> dict[str, Any]:
        """Return its row of `Results.trials`, from the column of the first figure on."""
        loss = self.loss
        paths = self.loss.paths
        demand = self.loss.demand
        facts = self.part.facts
        row: dict[str, Any] = {
            "paths_broken": paths.broken_at_first,
            "unrepairable_pairs": loss.unrepairable_pairs,
            "loss": float(loss.dumped.sum()),
            "loss_path_seconds": paths.broken_seconds,
            **{f"{c}_path_seconds": x for c, x in zip(CAUSES, paths.by_cause, strict=True)},
            "repaired_at": loss.repaired_at,
            "recovered": loss.repaired_at is not None,
        }
        if demand:
            row["demand_broken"] = demand.broken_at_first
            row["loss_demand_seconds"] = demand.broken_seconds
        units = {"path": paths} | ({"demand": demand} if demand else {})
        row |= {f"probe_{unit}_seconds": x.probed.lost for unit, x in units.items() if x.probed}
        return row | {
            "lc_max_error": most(check.max_error for check in self.load_checks),
            "lc_max_relative_error": most(check.max_relative_error for check in self.load_checks),
            "settled": facts.settled,
            "overloaded": facts.overloaded,
            "dump_lateness": facts.dump_lateness,
            "cpu": facts.cpu,
            "peak_cpu": facts.peak_cpu,
            "boot": facts.boot,
            "duration": facts.duration,
            **{f"undelivered_{unit}_seconds": each.undelivered for unit, each in units.items()},
            "worst_outage_seconds": most(loss.spells[0].tolist()),
            "return_path_seconds": loss.on_return,
            "kind": self.failure.kind,
            "weight": self.failure.weight,
            **{f"added_{unit}_seconds": x.added_in(loss.over_at) for unit, x in units.items()},
            **({"congested_share": loss.load.dropped} if loss.load else {}),
        }


class MeasuredRest(NamedTuple):
    part: RestPart
    losses: dict[Demand | None, RestLoss]  # In paths under None, and by the demand if there is one.
    routes: RestingRoutes
    load: Load | None  # That of the links, if their capacities are known.
    load_check: LoadCheck | None
    load_average: LoadAverage | None

    @property
    def paths(self) -> RestLoss | None:
        """None for a record of release 1d90828, which did not keep the window's changes."""
        return self.losses[None] if "changes" in self.part.tables else None

    @property
    def demand(self) -> RestLoss | None:
        return self.paths and next((loss for by, loss in self.losses.items() if by), None)

    @property
    def headline(self) -> RestLoss | None:
        return self.demand or self.paths


def most(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)

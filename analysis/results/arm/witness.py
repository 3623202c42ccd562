"""What an arm's test packets lost, and whether that bears out the computed loss."""

from dataclasses import dataclass, field

from analysis.loss.probes import in_all
from analysis.results.measurements import Measurements
from analysis.serial import UNSTORED


@dataclass(frozen=True)
class Witness:
    probe_path_seconds: float | None
    probe_demand_seconds: float | None
    probes_agree: bool | None
    rest_probe_loss_share: float | None
    rest_probes_agree: bool | None
    rest_computed_share: float | None = field(metadata=UNSTORED)

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "Witness":
        losses = [trial.loss for trial in measured.trials[arm].values()]
        paths = in_all(loss.paths.probed for loss in losses)
        demand = in_all(loss.demand.probed for loss in losses if loss.demand)
        rest = measured.rest[arm].headline if arm in measured.rest else None
        return cls(
            paths.lost if paths else None,
            demand.lost if demand else None,
            measured.packets_agree(arm),
            rest.probed.lost if rest and rest.probed else None,
            rest.packets_agree if rest else None,
            rest.computed.value if rest else None,
        )

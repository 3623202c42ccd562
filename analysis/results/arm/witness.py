"""What an arm's test packets lost, and whether that bears out the computed loss."""

from dataclasses import dataclass

from analysis.loss.probes import Probed
from analysis.loss.trial import Loss
from analysis.results.measurements import Measurements


@dataclass(frozen=True)
class Witness:
    probe_path_seconds: float | None
    probe_demand_seconds: float | None
    probes_agree: bool | None
    rest_probe_loss_share: float | None
    rest_probes_agree: bool | None

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "Witness":
        losses = [trial.loss for trial in measured.trials[arm].values()]
        paths = _in_all([loss.paths for loss in losses])
        demand = _in_all([loss.demand for loss in losses if loss.demand])
        headline = demand if measured.demand else paths
        computed = sum(loss.headline.undelivered for loss in losses)
        rest = measured.rest[arm].headline if arm in measured.rest else None
        at_rest: tuple[float | None, bool | None] = None, None
        if rest and rest.probed:
            share = (rest.undelivered.value or 0.0) / rest.traffic
            at_rest = rest.probed.lost, rest.probed.agrees_with(share)
        return cls(
            paths.lost if paths else None,
            demand.lost if demand else None,
            headline.agrees_with(computed) if headline else None,
            *at_rest,
        )


def _in_all(losses: list[Loss]) -> Probed | None:
    probed = [loss.probed for loss in losses if loss.probed]
    return probed[0]._replace(lost=sum(each.lost for each in probed)) if probed else None

"""The harms that a run could not have seen, and what would show each."""

from collections.abc import Iterator

from analysis.network.faults import RESTORE, DaemonState
from analysis.record.run_record import RunRecord
from analysis.results.measurements import Measurements


def blind_spots(measured: Measurements) -> Iterator[str]:
    record = measured.record
    scenario = record.scenario
    is_emulated = scenario.backend == "mininet"
    events = [event for failure in record.failures for event in failure.events]
    if not any(event.links for event in events):
        yield "failures of links (--failures mix:12)"
    if not any(event.routers for event in events):
        yield "failures of routers (--failures mix:12)"
    if not scenario.probes:
        yield "real packets (--probes)"
    elif scenario.probe_pattern == "paced" and any(map(record.confirms, range(len(record.arms)))):
        yield "traffic that pauses (--probe-pattern bursts)"
    if not measured.capacities:
        yield "full links (--capacity)"
    if not record.links.are_unreliable:
        yield "links that lose packets at rest (--loss)"
    if not record.links.map.destinations.has_further:
        yield "routes to other prefixes than the routers' addresses (prefixes)"
    if not (is_emulated and any(event.action.daemon == DaemonState.STOPPED for event in events)):
        yield "how daemons exit (--fault stop, emulated)"
    if scenario.clock_in_use == "virtual":
        yield "the time that routers take to compute (--clock real, emulated)"
    if scenario.measure == "loss":
        yield "load centrality, what a repair sends, and the return (--measure all)"
    if _goes_on_losing(measured) and not _ends_every_failure(record):
        yield "how long failures last (a timeline with a restore)"


def _goes_on_losing(measured: Measurements) -> bool:
    """Whether some repair leaves a link full, which loses traffic until the failure ends."""
    trials = (trial for arm in measured.trials for trial in arm.values())
    return any(trial.loss.load and trial.loss.load.dropped for trial in trials)


def _ends_every_failure(record: RunRecord) -> bool:
    return all(failure.events[-1].action == RESTORE for failure in record.failures)

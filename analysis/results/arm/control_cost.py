"""What an arm's routing protocol sent: at rest, and because of the failures."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from agents.babel.timers import SPARED_DUMPS
from analysis.arrays import Floats, Table
from analysis.network.hops import cell, hops_in
from analysis.record.parts import RestPart, TrialPart
from analysis.record.run_record import RunRecord
from analysis.results.measurements import Measurements

_UNITS = "packets", "bytes"


@dataclass(frozen=True)
class ControlCost:
    update_seconds: float | None  # between full updates at rest
    hellos_per_second: float | None = None
    hello_budget_excess: float | None = None
    control_packets_per_second: float | None = None
    control_bytes_per_second: float | None = None
    false_alarms_per_hour: float | None = None
    convergence_seconds: float | None = None
    repair_control_packets: float | None = None
    repair_control_bytes: float | None = None

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "ControlCost":
        record = measured.record
        if arm not in measured.rest:
            return cls(_update_seconds(record, arm))
        steady = measured.rest[arm].part
        trials = [trial.part for trial in measured.trials[arm].values()]
        wire = steady.tables["wire"]
        window = steady.facts.window
        hellos = float(hello_rates(steady).sum()) or None  # a protocol may have none that we know
        ports = record.ports(arm).heard(record.links.state())
        alarms = steady.facts.false_alarms
        budget = len(ports) / record.timers(arm).hello
        # Otherwise no trial waits for what follows a repair, and some routers have less to learn.
        is_whole = record.scenario.measure == "all"
        return cls(
            _update_seconds(record, arm),
            hellos,
            hellos and hellos / budget - 1,
            float(wire["packets"].astype(np.int64).sum() / window),
            float(wire["bytes"].astype(np.int64).sum() / window),
            None if alarms is None else alarms * 3600 / window,
            steady.facts.convergence_seconds if is_whole else None,
            *(_sent_for_repairs(record, steady, trials) if is_whole else ()),
        )


def _update_seconds(record: RunRecord, number: int) -> float | None:
    """Return the arm's interval between full updates, unless its routers differ or send none."""
    likes = [program.like for program in record.planned.programs[number]]
    if any(like is None or like.startswith("ospf") for like in likes):
        return None
    update = record.timers(number).update
    if not record.mechanisms(number).spared_updates or record.scenario.is_of_first_release:
        return update
    return update * (1 + SPARED_DUMPS) if record.runs_only_ours(number) else None


def hello_rates(steady: RestPart) -> Floats:
    """Compute each port's rate from its first and last hello, which is exact in a short window."""
    wire = {key: column.astype(np.float64) for key, column in steady.tables["wire"].items()}
    span = wire["last_hello"] - wire["first_hello"]
    counted: Floats = wire["hellos"] / steady.facts.window
    return np.where(span > 0, (wire["hellos"] - 1) / np.where(span > 0, span, 1), counted)


def by_port(record: RunRecord, wire: Table, values: Floats) -> Floats:
    """Spread a column of a `wire` table over an array that `cell(router, port number)` indexes."""
    matrix = np.zeros(record.links.map.costs.shape)
    matrix[cell(wire["router"].astype(np.int32), hops_in(wire, "neighbour"))] = values
    return matrix


def _sent_for_repairs(
    record: RunRecord, steady: RestPart, trials: Collection[TrialPart]
) -> tuple[float | None, float | None]:
    """Sum what the failures made the routers send beyond their rate at rest.

    A trial ends soon after its repair, but a daemon may send more later: ours spreads its new load
    centrality. Few trials wait for that, so their mean is charged to every trial.
    """
    if not (trials and all("wire" in part.tables for part in trials)):
        return None, None
    wire = steady.tables["wire"]
    window = steady.facts.window
    rates = np.stack(
        [by_port(record, wire, wire[unit].astype(np.float64) / window) for unit in _UNITS], axis=-1
    )
    followed = [part for part in trials if "after_wire" in part.tables]
    total = np.sum([_excess(record, part, rates, after=False) for part in trials], axis=0)
    for part in followed:
        total += _excess(record, part, rates, after=True) * len(trials) / len(followed)
    packets, octets = np.maximum(total, 0.0).tolist()
    return packets, octets


def _excess(record: RunRecord, part: TrialPart, rates: Floats, *, after: bool) -> Floats:
    """Take from what a trial sent, in each unit, what its working ports would have sent anyway."""
    state = record.links.state()
    events = record.events_in(part)
    ends = [*(event.at for event in events[1:]), part.facts.duration]
    ports = record.ports(part.arm)
    usual = np.zeros(len(_UNITS))
    for event, end in zip(events, ends, strict=True):
        state.apply(event)
        failed = state.failed_routers
        working = [port for port in ports.heard(state) if port[0] not in failed]
        rate = rates[cell(*np.array(sorted(working), np.intp).reshape(-1, 2).T)].sum(axis=0)
        usual += rate * (end - event.at)
    wire = part.tables["after_wire" if after else "wire"]
    sent: Floats = np.array([wire[unit].sum() for unit in _UNITS], np.float64)
    return sent - (rate * (part.facts.after_seconds or 0.0) if after else usual)

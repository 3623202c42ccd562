"""A run's figures, worked out from its record."""

import math
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.centrality.route_load import route_load
from analysis.loss.at_rest import MAX_FAILURES_PER_HOUR
from analysis.loss.broken_paths import CAUSES
from analysis.network.forwarding import Forwarding
from analysis.network.routes import Routes
from analysis.network.run_map import cost_matrix
from analysis.record.run_record import RunRecord
from analysis.results.arm.control_cost import hello_rates
from analysis.results.finding import in_words
from analysis.results.measurements import Measurements
from analysis.results.model import RunResult
from analysis.serial import serial
from topologies import InputError

_TRIAL_COLUMNS = (
    *("arm", "daemon", "policy", "trial", "failure", "phase"),
    *("paths_broken", "unrepairable_pairs", "loss"),
    *(f"{kind}_path_seconds" for kind in ("loss", *CAUSES, "undelivered")),
)


class Results:
    """The results of a run on one map. Each part is computed from the record when first used.

    An arm is one routing daemon with one policy for its timers, and a trial is one failure under
    one arm. docs/record.md explains the fields.

    Args:
        folder: A folder that `run` wrote for one map.
        traffic: Weigh loss by this traffic, written as in a scenario, instead of the run's own.
        failures_per_hour: Work out the expected loss a day for this rate, instead of the run's.
        baseline: Compare the other arms with this one, which then comes first.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:5", backend="sim", policies="uniform")
    >>> _ = loadmesh.run(scenario, "out", report=False)
    >>> loadmesh.Results("out").trials["paths_broken"].tolist()
    [2.0, 2.0, 2.0, 2.0, 2.0]
    """

    def __init__(
        self,
        folder: str | Path,
        *,
        traffic: str | Path | None = None,
        failures_per_hour: float | None = None,
        baseline: str | None = None,
    ) -> None:
        self.record = RunRecord(folder, baseline)
        demand = self.record.demand if traffic is None else self.record.weighing(str(traffic))
        if failures_per_hour is None:
            failures_per_hour = self.record.scenario.failures_per_hour
        elif not 0 <= failures_per_hour <= MAX_FAILURES_PER_HOUR:
            raise InputError(f"failures_per_hour must be from 0 to {MAX_FAILURES_PER_HOUR:,}")
        self._measured = Measurements(self.record, demand, failures_per_hour)

    @cached_property
    def result(self) -> RunResult:
        """The finding, the warnings and each arm's figures, as typed objects."""
        return in_words(RunResult.of(self._measured))

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The same as plain data, as in `summary.json`."""
        return serial(self.result)

    @cached_property
    def arms(self) -> pd.DataFrame:
        """A row for each arm: the `map`, its `nodes` and `links`, and the fields in `summary`."""
        return pd.DataFrame(rows_of_arms(self.result, self.result.map))

    @cached_property
    def trials(self) -> pd.DataFrame:
        """A row for each finished trial, with the paths that it broke and what it lost."""
        measured = self._measured
        rows = []
        for place, arm in enumerate(self.record.arms):
            # Repeat by repeat, the failures are in the order of the trials.
            weighted = measured.sample.weighted(measured.undelivered(place)).T.ravel()
            rows += [
                {"arm": arm.name, "daemon": arm.daemon, "policy": arm.policy, "trial": number}
                | {"failure": trial.failure.name, "phase": self.record.trials[number].phase}
                | trial.columns()
                | {"weighted_undelivered": weighted[number]}
                for number, trial in measured.trials[place].items()
            ]
        return self._with_map(pd.DataFrame(rows, columns=None if rows else _TRIAL_COLUMNS))

    @cached_property
    def dumps(self) -> pd.DataFrame:
        """A row for each reading of all routing tables, with the broken paths by cause."""
        rows = [
            (self.record.arms[arm].name, number, time, *broken)
            for arm, trials in enumerate(self._measured.trials)
            for number, trial in trials.items()
            for time, broken in zip(trial.loss.dump_times, trial.loss.dumped, strict=True)
        ]
        return pd.DataFrame(rows, columns=["arm", "trial", "time", *CAUSES])

    @cached_property
    def routers(self) -> pd.DataFrame:
        """A row for each router under each arm, with its mean hello interval and its load.

        The load centrality is given three ways: as the router computed it (`lc_online`), from the
        routes in the kernels (`lc_installed`), and from the map (`lc_networkx`). Where paths tie,
        `lc_networkx_routes` is what networkx finds on the routes in use.
        """
        topology = self.record.topology
        size = len(self.record.topology.nodes)
        frames = []
        for arm, rest in self._measured.rest.items():
            part = rest.part
            check = rest.load_check
            forwarding = Forwarding.from_snapshot(size, part.tables["routes"])
            costs = cost_matrix(topology)
            ports = self.record.ports(arm)
            installed = route_load(forwarding, costs, self.record.counted_demand).router
            heard = ports.heard(self.record.links.state())
            sending = np.bincount([router for router, _ in heard], minlength=size)
            rates = np.bincount(part.tables["wire"]["router"].astype(int), hello_rates(part), size)
            degrees = np.array([len(neighbours) for neighbours in topology.adjacency])
            columns = {
                "arm": self.record.arms[arm].name,
                "router": topology.nodes,
                "label": [topology.label(node) for node in topology.nodes],
                "degree": degrees,
                "lc_online": check.online if check else np.nan,
                "lc_installed": installed,
                "lc_networkx": self._measured.networkx_load,
                "hello_interval": sending / np.where(rates > 0, rates, np.nan),
            }
            if (on_routes := self._measured.networkx_load_on_routes(arm)) is not None:
                columns["lc_networkx_routes"] = on_routes
            if average := rest.load_average:
                columns |= {
                    "lc_online_mean": average.online,
                    "lc_installed_mean": average.installed,
                }
            at_rest = self.abc[(self.abc["arm"] == columns["arm"]) & self.abc["trial"].isna()]
            if len(at_rest):
                columns["abc"] = at_rest.groupby("router", sort=False)["abc"].mean().to_numpy()
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    @cached_property
    def abc(self) -> pd.DataFrame:
        """A row for each router and window, with the flows that it counted; empty if none did."""
        return self._measured.flow_counts

    def routes(self, arm: str, trial: int | None = None, at: float = math.inf) -> Routes:
        """Return the routing tables at one moment. `routes[router][destination]` lists next hops.

        Args:
            arm: The name of the arm.
            trial: The number of a trial, or None for the time in which nothing failed.
            at: Seconds since the failure, or since that time began. A negative number gives the
                tables before it, and the default those at the end.

        Returns:
            A mapping, which also has `path(source, destination)`.
        """
        record = self.record
        number = self.record.find_arm(arm)
        if trial is not None:
            record.find_trial(trial)
        tables = record.read(number, trial).tables
        forwarding = Forwarding.from_snapshot(len(record.topology.nodes), tables["routes"])
        if "changes" in tables and at >= 0:
            forwarding.apply(forwarding.decode(tables["changes"]), at)
        return Routes(record.links.map, forwarding)

    def _with_map(self, frame: pd.DataFrame) -> pd.DataFrame:
        frame.insert(0, "map", self.record.topology.name)
        return frame


def rows_of_arms(run: RunResult, map_name: str) -> list[dict[str, Any]]:
    about_the_map = {"map": map_name, "nodes": run.nodes, "links": run.links}
    return [about_the_map | serial(arm) for arm in run.arms]


def measurements_of(results: Results) -> Measurements:
    """Return the curves behind the results. They are for our own reports, and are not public."""
    return results._measured


def repeats_for_margin(results: Results) -> int:
    """Return the repeats in all that bring every arm's noise within the scenario's margin."""
    measured = results._measured
    wanted = results.record.scenario.margin
    assert wanted
    base, *others = map(measured.undelivered, range(len(results.record.arms)))
    return max(measured.sample.repeats_for(wanted, base, other) for other in others)

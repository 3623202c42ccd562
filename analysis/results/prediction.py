"""How well centrality measures predicted what a run measured."""

import contextlib

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.centrality.comparison import FEWEST_TO_CORRELATE, r_squared, rank_correlation
from analysis.centrality.measures import MEASURES, node_values
from analysis.centrality.route_load import route_load
from analysis.loss.sample import means_by_failure
from analysis.network.forwarding import Forwarding
from analysis.network.run_map import cost_matrix
from analysis.results.run import Results, measurements_of
from topologies import InputError

MAX_ROUTERS = 300
HEIRS = 5


def predictions(results: Results) -> dict[str, pd.DataFrame]:
    """The tables `loss` and `takeover`, from the baseline's failures of single routers."""
    record = results.record
    topology = results.record.topology
    victims = {
        trial.number: events[0].routers[0]
        for trial in record.finished(0)
        if len(events := record.failures[trial.failure].events) == 1
        and len(events[0].routers) == 1
        and not events[0].links
    }
    if len(set(victims.values())) < FEWEST_TO_CORRELATE or len(topology.nodes) > MAX_ROUTERS:
        return {}
    values = {}
    for name in (name for name, measure in MEASURES.items() if measure.in_reports):
        with contextlib.suppress(InputError):  # rho may be out of reach on a dense map
            values[name] = np.array(node_values(topology, name))
    return {
        "loss": _loss(results, victims, values),
        "takeover": _takeover(results, victims, values),
    }


def _loss(results: Results, victims: dict[int, int], values: dict[str, Floats]) -> pd.DataFrame:
    by_failure = {results.record.trials[n].failure: router for n, router in victims.items()}
    seconds = measurements_of(results).grid(0, lambda trial: trial.loss.paths.broken_seconds)
    lost = means_by_failure(seconds[list(by_failure)])
    routers = list(by_failure.values())
    rows = [
        (
            name,
            r_squared(dict(enumerate(each[routers])), dict(enumerate(lost))),
            rank_correlation(each[routers], lost),
        )
        for name, each in values.items()
    ]
    return pd.DataFrame(rows, columns=["measure", "R²", "rank correlation"])


def _takeover(results: Results, victims: dict[int, int], values: dict[str, Floats]) -> pd.DataFrame:
    record = results.record
    size = len(results.record.topology.nodes)
    scores = {"betweenness": values["betweenness"]}
    if "rho" in values:
        scores["rho"] = values["rho"]
        scores["rho beyond betweenness"] = _shares(values["rho"]) - _shares(values["betweenness"])
    costs = cost_matrix(record.topology)
    rows = []
    for victim, number in {victim: number for number, victim in victims.items()}.items():
        tables = record.read(0, number).tables
        forwarding = Forwarding.from_snapshot(size, tables["routes"])
        # Its own traffic is gone either way.
        forwarding.hops[victim] = forwarding.hops[:, victim] = -1
        before = route_load(forwarding, costs).router
        forwarding.apply(forwarding.decode(tables["changes"]))
        forwarding.hops[victim] = forwarding.hops[:, victim] = -1
        gained = np.delete(route_load(forwarding, costs).router - before, victim)
        heirs = {router for router in np.argsort(-gained)[:HEIRS] if gained[router] > 0}
        for name, score in scores.items() if heirs else ():
            score = np.delete(score, victim)
            named = heirs & set(np.argsort(-score)[:HEIRS])
            rows.append((name, rank_correlation(score, gained), len(named) / len(heirs)))
    frame = pd.DataFrame(
        rows, columns=["measure", "rank correlation", f"share of the top {HEIRS} named"]
    )
    return frame.groupby("measure", sort=False).mean().reset_index()


def _shares(values: Floats) -> Floats:
    return values / (values.sum() or 1)

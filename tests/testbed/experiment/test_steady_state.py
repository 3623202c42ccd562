"""What is measured on lossy links, where routes never come to rest."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import spearmanr

from agents.babel.config import Timers
from analysis.results.wording.warnings import warnings
from analysis.tuning.intervals import hello_intervals, mean_interval
from testbed import Scenario, run
from tests.helpers import changed


@pytest.fixture(scope="module")  # Its tests are in one group, so that it is made only once.
def lossy(tmp_path_factory):
    scenario = Scenario(
        maps="Geant2012",
        backend="sim",
        failures="none",
        policies=["uniform", "pop", "detour", "best"],
        links={"loss": 0.2, "wireless": True},
    )
    return run(scenario, tmp_path_factory.mktemp("lossy"))


@pytest.mark.xdist_group("lossy")
def test_the_hello_budget_holds_and_lc_stays_useful(lossy):
    assert lossy.arms["hellos_per_second"].tolist() == pytest.approx([116] * 4, rel=0.05)
    assert lossy.arms["lc_worst_rank_correlation"].min() > 0.9
    assert lossy.arms["control_packets_per_second"][:2].max() < 1.25 * 116
    pop = lossy.routers[lossy.routers["arm"] == "pop"]
    from_the_map = hello_intervals(lossy.record.topology, "pop", Timers())
    error = pop["hello_interval"] / [mean_interval(links) for links in from_the_map] - 1
    assert error.abs().median() < 0.05


@pytest.mark.xdist_group("lossy")
def test_the_mean_load_is_that_of_the_recorded_routes_and_the_report_shows_it(lossy):
    tables = lossy.record.read(0, None).tables
    columns = "time", "router", "destination", "next_hop"
    rows = [
        row for t in ("routes", "changes") for row in zip(*map(tables[t].get, columns), strict=True)
    ]
    expected = np.zeros(37)
    moments = (np.arange(48) + 0.5) * 36 / 48
    for moment in moments:
        hops = {(router, to): hop for time, router, to, hop in rows if time <= moment}
        for (_, to), hop in hops.items():
            while hop not in (to, -1):
                expected[hop] += 1 / len(moments)
                hop = hops[hop, to]
    routers = lossy.routers[lossy.routers["arm"] == "uniform"]
    assert routers["lc_installed_mean"].tolist() == pytest.approx(expected, abs=1e-6)
    correlation = lossy.summary["arms"][0]["lc_rank_correlation"]
    assert correlation == pytest.approx(
        spearmanr(routers["lc_online_mean"], expected)[0], abs=0.005
    )
    page = (lossy.record.folder / "report.html").read_text()
    assert f"<td>{correlation:.3f}</td>" in page and 'id="load-average"' in page


@pytest.mark.xdist_group("lossy")
def test_a_poor_ranking_is_warned_of(lossy):
    poor = changed(lossy.result.baseline, "load", lc_rank_correlation=0.5)
    assert "know poorly" in warnings(replace(lossy.result, arms=[poor]))[0]

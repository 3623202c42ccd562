"""networkx as the witness of the load centrality that routers compute."""

import pandas as pd
import pytest

from analysis import Results, analyze
from analysis.results.run import measurements_of
from tests.helpers import drop_checksums
from tests.testbed.simulation.helpers import simulate


@pytest.mark.parametrize(
    ("source", "keys", "check"),
    [
        ("ring:7", {}, "routers"),
        ("grid:3x3", {"multipath": True}, "routers"),
        ("grid:3x3", {}, "sum"),
        ("ring:7", {"traffic": "gateways:0"}, None),
    ],
)
def test_it_gives_a_verdict_wherever_the_two_must_agree(tmp_path, source, keys, check):
    (arm,) = simulate(tmp_path, source, policies="pop", failures="none", **keys).summary["arms"]
    assert (arm["lc_networkx_check"], arm["lc_networkx_agrees"]) == (check, check and True)


def test_a_wrong_value_is_caught_and_reported(tmp_path):
    simulate(tmp_path, "ring:7", policies="pop", failures="none")
    path = tmp_path / "arms" / "0" / "steady" / "load.parquet"
    table = pd.read_parquet(path)
    table.assign(load=table["load"] + 2 * (table["router"] == 3)).to_parquet(path)
    drop_checksums(tmp_path)
    (arm,) = analyze(tmp_path).summary["arms"]
    assert (arm["lc_networkx_agrees"], arm["lc_networkx_max_error"]) == (False, 2)
    assert "networkx disagrees" in (tmp_path / "report.html").read_text()


def test_where_paths_tie_networkx_checks_each_router_on_the_routes_in_use(tmp_path):
    results = simulate(tmp_path, "grid:3x3", policies="uniform", failures="none")
    routers = results.routers
    assert (routers["lc_online"] - routers["lc_networkx"]).abs().max() > 1
    assert routers["lc_online"].tolist() == routers["lc_networkx_routes"].tolist()
    assert results.summary["arms"][0]["lc_networkx_routes_agrees"]
    # Two routers that swap their figures leave the sum as it is.
    swapped = Results(tmp_path)
    online = measurements_of(swapped).rest[0].load_check.online
    online[[0, 4]] = online[[4, 0]]
    (arm,) = swapped.summary["arms"]
    assert arm["lc_networkx_agrees"] and arm["lc_networkx_routes_agrees"] is False
    assert any("networkx disagrees" in text for text in swapped.summary["warnings"])

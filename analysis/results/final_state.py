"""The network that a run's last arm converged to, as a NetJSON NetworkGraph."""

from typing import Any

import pandas as pd

from analysis.centrality.route_load import route_load
from analysis.network.forwarding import Forwarding
from analysis.network.run_map import cost_matrix
from analysis.results.run import Results
from topologies.export import netjson


def final_state(results: Results) -> dict[str, Any]:
    record = results.record
    topology = results.record.topology
    arm = max(a for a in range(len(record.arms)) if record.has_steady_state(a))
    finished = record.finished(arm)
    routes = record.read(arm, finished[-1].number if finished else None).tables["routes"]
    forwarding = Forwarding.from_snapshot(len(topology.nodes), routes)
    load = route_load(forwarding, cost_matrix(topology), record.counted_demand)
    graph = netjson(topology) | {"protocol": "babel", "version": "2"}
    intervals = results.routers.loc[
        results.routers["arm"] == record.arms[arm].name, "hello_interval"
    ]
    for node, centrality, interval in zip(graph["nodes"], load.router, intervals, strict=True):
        node["properties"] |= {
            "load_centrality": centrality,
            "hello_interval": None if pd.isna(interval) else interval,
        }
    for link in graph["links"]:
        a = topology.index[link["source"]]
        b = topology.index[link["target"]]
        cost = topology.ever.babel_costs[topology.adjacency[a][b]]
        link["properties"] = {"babel_cost": cost, "load": load.link[a, b] + load.link[b, a]}
    return graph

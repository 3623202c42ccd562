"""The figures of the reports, as functions that draw on a matplotlib axis.

Each takes results and then `ax`, and returns that axis. Without one it makes a new figure by
pyplot. An arm goes by its name, and a trial by its number. If the run did not measure what a figure
shows, the function raises `InputError`.

>>> import loadmesh
>>> from matplotlib.figure import Figure
>>> scenario = loadmesh.Scenario(maps="ring:5", backend="sim", failures="top:2")
>>> results = loadmesh.run(scenario, "out", report=False)
>>> left, right = Figure().subplots(1, 2)
>>> loadmesh.plot.loss_by_failure(results, left).get_ylabel()
'what failed'
>>> loadmesh.plot.broken_paths(results, right, trial=1).figure.savefig("mine.pdf")
"""

from analysis.report.figures.abc_figures import flow_accuracy, flow_shift, flows_by_load
from analysis.report.figures.campaign_figure import reductions, spread_over_maps
from analysis.report.figures.cost_figure import loss_against_cost
from analysis.report.figures.frontier_figure import frontier
from analysis.report.figures.load_figures import (
    average_load,
    hello_intervals,
    load_centrality,
    load_in_trial,
    load_map,
)
from analysis.report.figures.loss_figures import (
    broken_paths,
    loss_at_rest,
    loss_by_failure,
    loss_in_trial,
    outages,
)
from analysis.report.figures.sweep_figure import gains

__all__ = [
    "average_load",
    "broken_paths",
    "flow_accuracy",
    "flow_shift",
    "flows_by_load",
    "frontier",
    "gains",
    "hello_intervals",
    "load_centrality",
    "load_in_trial",
    "load_map",
    "loss_against_cost",
    "loss_at_rest",
    "loss_by_failure",
    "loss_in_trial",
    "outages",
    "reductions",
    "spread_over_maps",
]

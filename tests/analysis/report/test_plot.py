"""Results for one's own analysis: the routes at a moment, and figures on one's own axis."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import loadmesh
from loadmesh import plot

NEED_MORE = {
    "average_load",
    "flow_accuracy",
    "flow_shift",
    "flows_by_load",
    "gains",
    "reductions",
    "spread_over_maps",
}


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("name", sorted({*plot.__all__} - {"frontier"}))
def test_a_figure_draws_on_its_axis_alone_or_says_what_it_lacks(results, name):
    figure = Figure()
    mine, other = figure.subplots(1, 2)
    if name in NEED_MORE:
        with pytest.raises(loadmesh.InputError, match="nothing to draw"):
            getattr(plot, name)(results, mine)
        return
    assert getattr(plot, name)(results, ax=mine) is mine
    assert mine.has_data() and not other.has_data()
    figure.savefig(io.BytesIO(), format="svg")  # A router's name has a $ that is no mathematics.


def test_the_bars_are_the_loss_of_each_trial(results):
    bars = plot.loss_by_failure(results, Figure().subplots()).containers[1]
    best = results.trials.query("arm == 'best'")["undelivered_path_seconds"]
    assert sorted(bars.datavalues) == pytest.approx(sorted(best))


def test_the_area_under_the_mean_of_the_broken_paths_is_the_mean_loss(results):
    axes = plot.broken_paths(results, Figure().subplots())
    means = results.trials.groupby("arm")["loss_path_seconds"].mean()
    areas = {line.get_label(): np.trapezoid(*line.get_data()[::-1]) for line in axes.get_lines()}
    assert areas == pytest.approx(means.to_dict(), rel=0.03) and len(axes.collections) == 2


def test_the_outages_end_at_the_longest(results):
    line = plot.outages(results, Figure().subplots()).get_lines()[0]
    longest = results.trials.query("arm == 'uniform'")["worst_outage_seconds"].max()
    assert line.get_xydata()[-1].tolist() == [longest, 1]


def test_six_failures_are_too_few_for_a_correlation(results):
    assert "Which measure predicted" not in (results.record.folder / "report.html").read_text()


def test_the_routes_at_each_dump_break_as_many_paths_as_it_found(results):
    nodes = results.record.topology.nodes
    (failed,) = results.trials.query("arm == 'uniform' and trial == 2")["failure"]
    pairs = [(a, b) for a in nodes for b in nodes if a != b and failed not in (a, b)]
    dumps = results.dumps.query("arm == 'uniform' and trial == 2")
    for _, dump in dumps.iterrows():
        routes = results.routes("uniform", 2, dump["time"])
        broken = [not (path := routes.path(a, b)) or failed in path for a, b in pairs]
        assert sum(broken) == dump["through_failed"] + dump["no_route"] + dump["loop"]
    assert dumps["through_failed"].iloc[0] > 0
    assert results.routes("uniform", 2, at=-1) == results.routes("uniform")
    with pytest.raises(loadmesh.InputError, match="it has uniform, best"):
        results.routes("pop", 0)


def test_one_map_and_several_have_the_same_columns(results, tmp_path):
    keys = {"backend": "sim", "policies": ["uniform", "best"], "failures": "top:1"}
    many = loadmesh.run(
        loadmesh.Scenario(maps=["ring:6", "ring:5"], **keys), tmp_path, report=False
    )
    for table in ("arms", "trials"):
        assert list(getattr(many, table)) == list(getattr(results, table))
    assert set(results.arms["map"]) == {"ring"}
    assert len(plot.reductions(many, Figure().subplots()).get_yticks()) == 2

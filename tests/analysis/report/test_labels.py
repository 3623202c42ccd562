"""No label covers another, by matplotlib's own measure of each text."""

import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Annotation, Text

from analysis.loss.statistics import Estimate
from analysis.phrases import change
from analysis.record.arms import Arm
from analysis.report.figures import cost_figure, map_figure, style
from analysis.report.figures.colours import looks_of
from analysis.report.pages import number
from topologies import read_map


def shown_apart(figure):
    FigureCanvasAgg(figure).draw()
    labels = [text for text in figure.findobj(Annotation) if text.get_visible()]
    for a, b in itertools.combinations(map(Text.get_window_extent, labels), 2):
        assert not a.overlaps(b)
    return [label.get_text() for label in labels]


@pytest.mark.parametrize(("source", "least"), [("Abilene", 11), ("Geant2012", 8), ("plane:600", 8)])
def test_a_map_names_its_routers_and_numbers_every_new_link(source, least):
    topology = read_map(source)
    points = map_figure.layout(topology)
    degrees = np.array([*map(len, topology.adjacency)], float)
    figure = map_figure.draw_map(topology, points, degrees, "links")
    map_figure.propose(figure, points, [(0, 1)] * 3)
    shown = shown_apart(figure)
    assert {"1", "2", "3"} <= set(shown) and len(shown) >= least + 3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("size", [(3.3, 5.6), (2.8, 3.7)])
def test_arms_that_cost_and_lose_alike_all_keep_their_labels(seed, size):
    rng = np.random.default_rng(seed)
    looks = looks_of(Arm("loadmesh", f"p{n}") for n in range(7))
    marks = [
        cost_figure.Mark(f"{name}: 123,\n45% less", look, 116, Estimate.of_loss(loss, 20))
        for (name, look), loss in zip(looks.items(), rng.uniform(130, 150, 7), strict=True)
    ]
    figure, axes = style.canvas(*size)
    cost_figure.draw_marks(axes, marks, "path-seconds")
    assert len(shown_apart(figure)) == len(marks)


def test_rounding_keeps_small_figures_apart():
    assert [number(each) for each in (1.4, 1.6, 28.0, 1234.4)] == ["1.4", "1.6", "28", "1,234"]
    gains = 0.014, -0.016, 0.76, 0.996, -2.8
    assert [*map(change, gains)] == [
        "1.4% less",
        "1.6% more",
        "76% less",
        "99.6% less",
        "3.8 times as much",
    ]

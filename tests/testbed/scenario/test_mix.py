"""The failure mix, and samples of it."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from testbed.scenario.mix import draw_mix
from tests.helpers import loadmesh, plan_for


def test_the_whole_mix_has_every_link_and_router_also_those_that_split_the_map():
    failures = plan_for(nx.lollipop_graph(3, 2), failures="mix", link_share=0.6).failures
    links = dict.fromkeys(["0~1", "0~2", "1~2", "2~3", "3~4"], 0.6 / 5)
    weights = {failure.name: failure.weight for failure in failures}
    assert weights == pytest.approx(links | dict.fromkeys("01234", 0.4 / 5))


@settings(max_examples=12)
@given(st.lists(st.sampled_from([0, 1, 5, 200]), min_size=6, max_size=14), st.integers(1, 15))
def test_each_failure_has_its_share_on_average_however_wrong_the_expectations(expected, count):
    links = 4
    routers = len(expected) - 4
    seeds = 1500
    shares = np.repeat([0.7 / links, 0.3 / routers], [links, routers])
    drawn = np.zeros(len(expected))
    chances = np.zeros(len(expected))
    for seed in range(seeds):
        draws = draw_mix(np.array(expected, float), links, 0.7, count, seed)
        assert len({draw.number for draw in draws}) == min(count, len(expected))
        for number, weight, chance in draws:
            assert weight * chance == pytest.approx(shares[number])
            drawn[number] += 1 / seeds
            chances[number] = chance
    assert chances.all()
    assert (abs(drawn - chances) <= 4.5 * np.sqrt(chances * (1 - chances) / seeds) + 1e-9).all()


def test_a_sample_has_both_kinds_and_follows_the_seed():
    first, again, other = (plan_for("Geant2012", failures="mix:2", seed=s) for s in (0, 0, 1))
    assert {failure.kind for failure in first.failures} == {"links", "routers"}
    assert first.failures == again.failures != other.failures


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--failures mix:0", "mix"),
        ("--failures mix:many", "mix"),
        ("--failures mix,top:2", "mix"),
        ("--failures mix --link-share 1.5", "link_share"),
        ("--failures mix --link-share nan", "link_share"),
        ("--failures mix --fault stop", "link_share"),
        ("--failures mix --fault one-way", "link_share"),
    ],
)
def test_a_mix_that_cannot_be_had_is_refused(tmp_path, options, message):
    done = loadmesh("run", "ring:4", *options.split(), "--out", tmp_path / "out", expect=2)
    assert message in done.stderr and not (tmp_path / "out").exists()

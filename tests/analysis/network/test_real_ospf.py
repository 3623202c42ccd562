"""The paths of a map with areas, against the routes that FRR installs."""

import pytest

from scripts.benchmarks.policies import ospf_paths


@pytest.mark.sandbox
def test_our_next_hops_are_those_of_frr_before_and_after_a_failure():
    ospf_paths.prepare()
    outcomes = ospf_paths.compare([0, 1], "frr")
    assert [each.differences for each in outcomes] == [[], []]
    assert sum(each.not_shortest for each in outcomes) > 0

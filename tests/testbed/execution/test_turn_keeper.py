"""Emulations that share a host never do at once what would distort a measurement."""

import random

import pytest

from testbed.execution.job import Job
from testbed.execution.turn_keeper import TurnKeeper
from tests.helpers import plan_for


@pytest.mark.parametrize("seed", range(20))
def test_nothing_heavy_runs_beside_a_measurement_and_nobody_starves(seed):
    rng = random.Random(seed)
    now = 0.0
    keeper = TurnKeeper(lambda: now)
    sizes = rng.sample([*[20] * 6, 40, 40, 100], 9)
    steps = ["booting", "settling", None, "counting", *["timing", "settling", None] * 3]
    left = {who: list(steps) for who in range(9)}
    ends_at = {}
    most_timed = 0
    for who in left:
        keeper.ask(who, "booting", sizes[who])
    while left:
        now += 0.1
        assert now < 500
        for who in rng.sample(list(left), len(left)):
            if who not in ends_at and (left[who][0] is None or keeper.is_granted(who)):
                ends_at[who] = now + rng.uniform(0.5, 4)
            if ends_at.get(who, now) < now:
                del ends_at[who], left[who][0]
                keeper.ask(who, left[who][0] if left[who] else None, sizes[who])
                if not left[who]:
                    del left[who]
            doing = [left[each][0] for each in ends_at]
            timed = [each for each in ends_at if left[each][0] == "timing"]
            assert not (timed and {"booting", "settling"} & set(doing))
            assert not {"booting", "counting"} <= set(doing)
            assert len(timed) < 2 or all(sizes[each] < 100 for each in timed)
            most_timed = max(most_timed, len(timed))
    assert most_timed > 1


@pytest.mark.parametrize(
    ("routers", "daemon", "shares"),
    [(27, "loadmesh", True), (37, "loadmesh", False), (37, "babeld", True), (300, "babeld", False)],
)
def test_only_what_is_light_enough_shares_the_host(routers, daemon, shares):
    job = Job(plan_for(f"ring:{routers}", daemons=daemon), 0, [], steady=True)
    assert (job.host_share(None) <= 0.5) == shares

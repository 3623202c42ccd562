"""One rule for every daemon, and what the controller notices of its host."""

import pytest

from testbed.experiment.controller import Controller
from testbed.simulation.network import SimulatedNetwork
from tests.helpers import Patchable, plan_for, set_loss


def prepared(failures="0"):
    plan = plan_for("ring:6", backend="sim", policies="uniform", failures=failures)
    network = Patchable(SimulatedNetwork(plan, 0))
    network.branches = lambda *_: None
    parts = Controller(network, plan, 0).run(plan.trials)
    next(parts)
    return network, parts


def test_a_trial_counts_though_the_daemons_never_come_to_rest_after_it():
    network, parts = prepared("0,1")
    status = network.status
    network.status = lambda router: status(router) | {"idle_for": 0}
    assert [(part.trial, part.facts.settled) for part in parts] == [(0, True), (1, False)]


def test_a_trial_counts_though_its_paths_are_never_repaired():
    network, parts = prepared()
    set_loss(network, 1.0)
    (part,) = parts
    assert part.facts.duration > 29 and "no convergence" in part.facts.problem


def test_our_daemon_is_watched_for_three_clean_dumps_like_any_other():
    (part,) = prepared()[1]
    repaired_at = part.tables["changes"]["time"].max()
    assert sum(time > repaired_at for time in part.facts.dump_times) == 3


@pytest.mark.parametrize(("busy_from", "flagged"), [(1.1, True), (2.6, False)])
def test_a_second_of_saturated_cores_is_flagged_if_paths_were_broken(busy_from, flagged):
    network, parts = prepared()
    apply = network.apply
    failed_at = []
    network.apply = lambda event: failed_at.append(network.now()) or apply(event)
    network.cpu_seconds = lambda: sum(
        min(max(network.now() - t - busy_from, 0), 1) for t in failed_at
    )
    (part,) = parts
    assert part.facts.overloaded == flagged and part.facts.cpu < 0.5


def test_a_simulated_trial_is_the_same_whichever_others_share_its_wait():
    plan = plan_for("Abilene", backend="sim", policies="pop", failures="top:5")

    def changes(trials):
        parts = Controller(SimulatedNetwork(plan, 0), plan, 0).run(trials)
        return {part.trial: part.tables["changes"]["time"].tolist() for part in list(parts)[1:]}

    together = changes(plan.trials)
    assert len({tuple(times) for times in together.values()}) == 5
    assert changes(plan.trials[2:4]) == {number: together[number] for number in (2, 3)}

"""Each mechanism has a switch of its own, and a busy router is no slower with them all."""

import random

import pytest

from agents.babel.config import InterfaceConfig
from agents.babel.mechanisms import NAMES, switched_on
from agents.babel.wire import encoder
from agents.babel.wire import message as m
from agents.policies import POLICIES, Policy, uniform
from agents.policies.source import PolicyError, PolicySource
from tests.agents.bench import OURS, Bench

ALLOCATE = "def allocate(view, timers):\n    return [1] * len(view.urgencies)\n"


@pytest.fixture
def bench_with(monkeypatch):
    def make(names, **options):
        monkeypatch.setitem(POLICIES, "own", Policy(uniform.allocate, mechanisms=tuple(names)))
        bench = Bench("own", **options)
        bench.node.remove_interface(1, bench.now)
        bench.node.add_interface(InterfaceConfig("e1", 1, OURS), bench.now)
        bench.keep_alive(30)
        return bench

    return make


def observed(bench):
    """Say for some mechanisms whether the router has shown them."""
    dumps = [x for x in bench.said(m.Update, 1) if x.prefix]
    return {
        "probing": bool(bench.said(m.AckRequest, 2)),
        "traffic_watch": bench.node.wants_counts(bench.now),
        "loss_costs": bench.neighbour(2).cost > bench.cost,
        "mtu_checks": any(len(datagram.payload) > 1400 for _, datagram, _ in bench.sent),
        "spared_updates": dumps[-1].interval > 10,
    }


@pytest.mark.parametrize("name", NAMES)
def test_a_mechanism_switches_on_nothing_but_itself(bench_with, name):
    names = {name} if name == "spared_updates" else {name, "probing"}
    names |= {"traffic_watch"} if name == "queue_costs" else set()
    bench = bench_with(names, round_trip=0.002)
    bench.answering = {1}
    bench.keep_alive(1, indices=[1])
    bench.keep_alive(20)
    assert observed(bench) == {each: each in names for each in observed(bench)}


def test_confirm_is_all_of_them():
    listed = PolicySource("own", f"{ALLOCATE}MECHANISMS = {list(NAMES)}").load()
    confirming = PolicySource("own", f"{ALLOCATE}confirm = True").load()
    assert listed.switches == confirming.switches == POLICIES["best"].switches == switched_on(NAMES)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('MECHANISMS = ["probeing"]', "there is no mechanism 'probeing'; there are probing"),
        ('MECHANISMS = ["mtu_checks"]', "mtu_checks needs probing"),
        ('MECHANISMS = "probing"', "a plain list"),
        ('MECHANISMS = list("ab")', "a plain list"),
        ('confirm = True; MECHANISMS = ["probing"]', "leave one out"),
    ],
)
def test_a_wrong_list_is_refused_with_its_line(line, words):
    with pytest.raises(PolicyError, match=f"line 3 .*{words}"):
        PolicySource("own", ALLOCATE + line).mechanisms()


def seconds_to_leave_a_dead_link(policy, lateness, seed):
    """The router and its neighbours wake late at random, as on a host whose cores are taken."""
    rng = random.Random(seed)
    bench = Bench(policy, round_trip=0.002)
    bench.keep_alive(20)
    fails_at = bench.now + 30.5
    hello_at = bench.now
    while bench.now < fails_at or (bench.neighbour(1).up and not bench.neighbour(1).avoided):
        due = min([bench.node.get_timer(), hello_at, *(at for at, *_ in bench.answers)])
        bench.now = max(bench.now, due) + rng.expovariate(1 / lateness)
        bench.round_trip = rng.expovariate(1 / lateness)
        bench.answering = {1, 2} if bench.now < fails_at else {2}
        for _, *answer in [each for each in bench.answers if each[0] <= bench.now]:
            bench.hear(*answer)
        bench.answers = [each for each in bench.answers if each[0] > bench.now]
        while hello_at <= bench.now:
            bench.seqno += 1
            for index in (1, 2) if hello_at < fails_at else (2,):
                bench.hear(index, encoder.hello(bench.seqno, 1) + encoder.ihu(96, 3, OURS))
            hello_at += 1
        bench.node.handle_timer(bench.now)
        bench.collect()
    return bench.now - fails_at


@pytest.mark.parametrize("lateness", [0.03, 0.1, 0.3])
def test_a_router_that_is_short_of_processor_time_is_no_slower_than_under_uniform(lateness):
    plain, probing = (
        [seconds_to_leave_a_dead_link(policy, lateness, seed) for seed in range(40)]
        for policy in ("uniform", "confirm")
    )
    assert sum(probing) < sum(plain) and max(probing) <= max(plain)


def test_a_dead_link_with_a_long_round_trip_is_left_no_later_than_under_uniform():
    def seconds(policy):
        bench = Bench(policy, round_trip=2.0)
        bench.keep_alive(30)
        bench.answering = {2}
        bench.answers.clear()
        start = bench.now
        while bench.neighbour(1).up and not bench.neighbour(1).avoided:
            bench.keep_alive(1, indices=[2])
        return bench.now - start

    assert 1 < seconds("confirm") <= seconds("uniform")

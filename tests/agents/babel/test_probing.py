"""How one router doubts a link, and what it does with the routes over it meanwhile."""

import struct

import pytest

from agents.babel.link.interface import PacketCounts
from agents.babel.link.liveness import TRANSITIONS
from agents.babel.wire import encoder
from agents.babel.wire import message as m
from agents.daemon.journal import Journal
from tests.agents.bench import ORIGIN, OURS, PREFIX, Bench
from tests.helpers import ROOT


def metrics_told(bench, index):
    return [update.metric for update in bench.said(m.Update, index) if update.prefix == PREFIX]


def probing(round_trip=0.002, **options):
    """A bench whose neighbours answer, and whose next hellos are due now."""
    bench = Bench("confirm", round_trip=round_trip, **options)
    bench.keep_alive(70)
    bench.sent.clear()
    return bench


def seconds_until(bench, condition):
    start = bench.now
    while not condition():
        assert bench.now < start + 30
        bench.wait(0.005)
    return bench.now - start


@pytest.mark.parametrize(("round_trip", "seconds"), [(0.002, 0.033), (0.1, 0.195), (0.3, 0.545)])
def test_probes_are_timed_by_the_round_trip_and_spare_a_neighbour_that_answers(round_trip, seconds):
    bench = probing(round_trip)
    bench.answering = {2}
    assert seconds_until(bench, lambda: bench.neighbour(1).avoided) == pytest.approx(
        seconds, abs=0.01
    )
    assert not bench.neighbour(2).avoided
    status = bench.node.status(bench.now)["interfaces"]["e1"]
    assert status["avoided"] == ["fe80::1"]
    assert status["round_trips"] == {"fe80::1": pytest.approx(round_trip)}


def test_a_link_that_has_become_slow_costs_one_false_alarm_at_most():
    bench = probing()
    bench.round_trip = 0.3
    for _ in range(20):
        bench.keep_alive(1, indices=[2])
        bench.keep_alive(4)
    assert bench.node.counters["neighbours_avoided"] == 1
    assert bench.neighbour(1).quality.round_trip == pytest.approx(0.3)


def test_a_lossy_link_gets_more_probes():
    bench = probing()
    for _ in range(20):
        bench.keep_alive(1, indices=[2])
        bench.keep_alive(4)
    bench.sent.clear()
    bench.answering = set()
    seconds_until(bench, lambda: bench.neighbour(2).avoided)
    assert not bench.neighbour(1).avoided
    seconds_until(bench, lambda: bench.neighbour(1).avoided)
    # At 20% loss each way, nine probes are all lost once in 10,000 times.
    assert len(bench.said(m.AckRequest, 1)) - 1 == 9


def test_hellos_that_are_often_late_soon_stop_costing_probes():
    bench = probing()
    for number in range(60):
        bench.wait(0.2 * (number % 2))
        bench.keep_alive(1, pause=1 - 0.2 * (number % 2))
    assert 3 <= len(bench.said(m.AckRequest, 1)) <= 8


@pytest.mark.parametrize(("wireless", "hold"), [(False, 2.5), (True, 8.5)])
def test_an_avoided_link_stays_as_the_last_resort_and_returns_with_the_next_packet(wireless, hold):
    bench = probing(wireless=wireless)
    bench.hear(1, encoder.ihu(bench.cost, 60, OURS))
    bench.update(1, 0, 0)
    bench.answering = {2}
    bench.wait(hold - 0.1)
    assert bench.kernel[PREFIX] == [1] and metrics_told(bench, 2)[-1] == m.LAST_RESORT
    assert bench.said(m.Ihu, 1)[-1].doubted
    bench.wait(0.5)
    assert bench.kernel[PREFIX] == ()
    bench.wait(1)  # neighbours have its retraction already, so the end of it rides with a hello
    assert metrics_told(bench, 2)[-1] == m.INFINITY
    bench.hear(1, encoder.tlv(m.PADN, b""))
    bench.wait(0.02)
    assert bench.kernel[PREFIX] == [1] and metrics_told(bench, 2)[-1] < 2 * bench.cost
    assert not bench.said(m.Ihu, 1)[-1].doubted


def test_a_way_round_that_is_unfeasible_is_taken_only_with_a_new_seqno_and_leaves_no_hole():
    bench = probing()
    bench.update(1, 5, 0)
    bench.update(2, 5, 96)
    bench.answering = {2}
    bench.wait(0.4)
    assert bench.kernel[PREFIX] == [1]
    assert bench.said(m.SeqnoRequest, 2) == [m.SeqnoRequest(PREFIX, ORIGIN, 6, 127)]
    bench.update(2, 6, 96)
    assert bench.kernel[PREFIX] == [2]


@pytest.mark.parametrize("policy", ["uniform", "best"])
def test_a_router_behind_the_avoided_link_passes_the_news_on_and_keeps_forwarding(policy):
    bench = Bench(policy)
    for advertised in (0, m.LAST_RESORT, 500):
        bench.update(1, 5, advertised)
        bench.wait(0.02)
        assert bench.kernel[PREFIX] == [1]
    assert metrics_told(bench, 2) == [96, m.LAST_RESORT, 596]


def test_a_neighbour_that_cannot_hear_us_is_avoided_until_it_can():
    bench = probing()
    bench.update(1, 0, 0)
    bench.update(2, 0, 50)
    for doubted, way in ((True, [2]), (False, [1])):
        bench.hear(1, encoder.ihu(m.INFINITY if doubted else 96, 3, OURS, doubted=doubted))
        assert bench.kernel[PREFIX] == way


def test_counters_that_show_only_babels_own_packets_start_no_watch():
    bench = probing()
    for _ in range(100):
        bench.node.receive_counts({1: PacketCounts(bench.heard[1], 0)}, bench.now)
        for _ in range(10):
            bench.hear(1, encoder.tlv(m.PADN, b""))
        bench.wait(0.005)
    bench.node.receive_counts({1: PacketCounts(bench.heard[1], 0)}, bench.now)
    assert not bench.node.wants_counts(bench.now + 0.9)


@pytest.mark.parametrize(("policy", "lossy", "dumps"), [
    ("uniform", False, 12), ("confirm", False, 4), ("confirm", True, 12)
])  # fmt: skip
def test_full_updates_are_spared_only_on_a_calm_and_clean_link(policy, lossy, dumps):
    bench = Bench(policy, round_trip=0.002)
    bench.keep_alive(1, indices=[2] if lossy else [1, 2])
    bench.keep_alive(12)
    bench.sent.clear()
    bench.keep_alive(48)
    sent = [(t, x) for t, d, x in bench.sent if isinstance(x, m.Update) and d.interface == 1]
    assert len(sent) == dumps
    assert sent[1][0] - sent[0][0] <= sent[0][1].interval


def test_a_request_is_repeated_soon_over_a_lossy_link_until_it_is_answered():
    bench = probing()
    for _ in range(20):
        bench.keep_alive(1, indices=[2])
        bench.keep_alive(4)
    bench.update(1, 5, 0)
    bench.hear(2, encoder.seqno_request(PREFIX, ORIGIN, 6, 9))
    bench.wait(0.25)
    asked = bench.said(m.SeqnoRequest, 1)
    assert len(asked) >= 2 and {request.hop_count for request in asked} == {8}
    bench.update(1, 6, 0)
    bench.keep_alive(2)
    assert bench.said(m.SeqnoRequest, 1) == asked


def test_a_neighbour_that_sends_only_unicast_hellos_is_still_lost_by_missing_them():
    bench = Bench("confirm")
    address = m.LINK_LOCAL + (5).to_bytes(8)
    for seqno in range(3):
        hello = encoder.tlv(m.HELLO, struct.pack("!HHH", m.UNICAST_HELLO, seqno, 100))
        bench.hear(1, hello + encoder.ihu(96, 3, OURS), address)
        bench.keep_alive(1)
    neighbour = bench.node.neighbours.on(bench.node.interfaces[1])[address]
    assert neighbour.up
    bench.keep_alive(2)
    assert not neighbour.up


def test_the_manual_shows_the_table_of_transitions():
    page = (ROOT / "docs" / "protocol.md").read_text()
    shown = page.partition("| state | event | new state |\n")[2].partition("\n\n")[0]
    assert shown.splitlines()[1:] == [
        f"| {old.value} | {event.value} | {new.value} |"
        for (old, event), new in TRANSITIONS.items()
    ]


def test_each_transition_is_logged_with_its_cause(caplog):
    bench = probing()
    journal = Journal(bench.node)
    journal.note_step(bench.now)
    caplog.clear()
    caplog.set_level("DEBUG", "loadmeshd")
    bench.answering = {2}
    bench.keep_alive(4, indices=[2])
    bench.keep_alive(1)
    journal.note_step(bench.now)
    assert [line.removeprefix("neighbour fe80::1 on e1 is ") for line in caplog.messages] == [
        "asked: its hello is overdue",
        "doubted: its hello is overdue, and it has not answered",
        "lost: it has not answered",
        "present: it was heard again",
    ]


def test_another_experiments_sub_tlv_of_the_same_number_is_no_doubt():
    bench = probing()
    bench.update(1, 0, 0)
    marked = encoder.ihu(m.INFINITY, 3, OURS, doubted=True)
    bench.hear(1, marked.replace(b"lm", b"xy"))
    assert not bench.neighbour(1).up and not bench.neighbour(1).avoided


@pytest.mark.parametrize(("has_sent_news", "seconds"), [(False, 0.033), (True, 0.25)])
def test_a_neighbour_that_has_just_sent_news_gets_time_to_work(has_sent_news, seconds):
    bench = probing()
    bench.answering = {2}
    if has_sent_news:
        bench.update(1, 0, 0)
    waited = seconds_until(bench, lambda: bench.neighbour(1).avoided)
    assert waited == pytest.approx(seconds, abs=0.01)


def test_a_fault_is_logged_also_if_the_neighbour_has_raised_the_cost_first(caplog):
    bench = Bench("confirm")
    bench.round_trip = 0.002
    bench.answering = {2}
    bench.cost = 20_000
    journal = Journal(bench.node)
    caplog.set_level("INFO", "loadmeshd")
    for _ in range(40):
        bench.keep_alive(1)
        journal.note_step(bench.now)
    assert any("unicast does not pass" in line for line in caplog.messages)

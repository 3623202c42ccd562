"""TCP's timer on the virtual clock."""

import math

import pytest

from analysis.network.frames import Segment
from testbed.emulation.links.retransmitter import Retransmitter

A = b"a", 50_000
B = b"b", 179
SYN = 0x02
RESET = 0x04
ACK = 0x10
FIRST = 2**32 - 5  # The sequence numbers wrap around.


def sent(place, data):
    return Segment(A, B, (FIRST + place) % 2**32, 0, ACK, data)


def answer(place, flags=ACK):
    return Segment(B, A, 7, (FIRST + place) % 2**32, flags, b"")


@pytest.fixture
def tcp():
    tcp = Retransmitter(0)
    assert tcp.admits(Segment(A, B, FIRST, 0, SYN, b""), b"opening", "a", 0) and tcp.next_at == 1
    tcp.note_arrival(answer(1), "a", 0)
    return tcp


def test_what_is_not_acknowledged_is_sent_again_after_waits_that_double(tcp):
    assert tcp.admits(sent(1, b"12345"), b"one", "a", 10)
    assert tcp.admits(sent(6, b"678"), b"two", "a", 10.1)
    assert not tcp.admits(sent(1, b"12345"), b"the kernel's", "a", 10.1)
    times = []
    for _ in range(3):
        times.append(tcp.next_at)
        assert list(tcp.due(times[-1])) == [("a", b"one"), ("a", b"two")]
    assert times == pytest.approx([10.2, 10.6, 11.4])
    tcp.note_arrival(answer(6), "a", 12)
    assert list(tcp.due(12.1)) == [] and list(tcp.due(12.2)) == [("a", b"two")]
    tcp.note_arrival(answer(9), "a", 13)
    assert tcp.next_at == math.inf


def test_a_reset_ends_it(tcp):
    tcp.admits(sent(1, b"1"), b"one", "a", 10)
    tcp.note_arrival(answer(0, RESET), "a", 10)
    assert tcp.next_at == math.inf

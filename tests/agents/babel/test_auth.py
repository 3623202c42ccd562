import pytest

from agents.babel.wire import parser
from agents.babel.wire.auth import Authenticator, Key
from agents.babel.wire.message import GROUP, LINK_LOCAL
from scripts.benchmarks.daemon.segment import Segment, make_node

A = LINK_LOCAL + (1).to_bytes(8)
B = LINK_LOCAL + (2).to_bytes(8)


def verify(receiver, packet, source=A, destination=GROUP, now=0.0):
    return receiver.verify(packet, parser.packet_body(packet), source, destination, now)


@pytest.fixture(params=["hmac-sha256", "blake2s128"])
def acquainted(request):
    key = Key(b"secret", request.param)
    a = Authenticator((Key(b"older"), key), A)
    b = Authenticator((key,), B)
    accepted, (challenge,) = verify(b, a.sign(b"", GROUP))
    assert not accepted
    _, replies = verify(a, b.sign(challenge, A), B, A)
    assert verify(b, a.sign(b"".join(replies), B), A, B)[0]
    return a, b


def test_a_packet_is_accepted_once(acquainted):
    a, b = acquainted
    packet = a.sign(b"", GROUP)
    assert verify(b, packet)[0]
    assert verify(b, packet) == (False, [])


def test_any_change_to_a_packet_or_its_addresses_is_refused(acquainted):
    a, b = acquainted
    packet = a.sign(b"\1\2\0\0", GROUP)
    for position in range(4, 4 + len(parser.packet_body(packet))):
        changed = packet[:position] + bytes([packet[position] ^ 1]) + packet[position + 1 :]
        assert verify(b, changed) == (False, [])
    assert verify(b, packet, destination=B) == (False, [])
    assert verify(b, packet, source=B) == (False, [])
    assert verify(b, packet)[0]


def test_a_wrong_key_gets_no_answer(acquainted):
    assert verify(acquainted[1], Authenticator((Key(b"guess"),), A).sign(b"", GROUP)) == (False, [])


def test_a_sender_is_challenged_again_after_a_long_silence_but_not_in_a_burst(acquainted):
    a, b = acquainted
    results = [verify(b, a.sign(b"", GROUP), now=400 + n / 100) for n in range(10)]
    assert not any(accepted for accepted, _ in results)
    assert sum(len(replies) for _, replies in results) == 1


def test_unicast_may_overtake_multicast_and_neither_can_be_replayed(acquainted):
    a, b = acquainted
    held = a.sign(b"", GROUP)
    overtaking = a.sign(b"", B)
    assert verify(b, overtaking, destination=B)[0] and verify(b, held)[0]
    assert not verify(b, overtaking, destination=B)[0] and not verify(b, held)[0]


def test_no_good_packet_is_refused_where_multicast_waits_for_a_beacon():
    nodes = [make_node(number, policy="best") for number in range(2)]
    link = Segment(nodes, wireless=True, keys=(Key(b"secret"),), beacon=0.307)
    link.run(5)
    while_challenged = [node.counters["unauthenticated_packets"] for node in nodes]
    link.run(600)
    assert [node.counters["unauthenticated_packets"] for node in nodes] == while_challenged
    assert all(len(node.status(link.now)["routes"]) == 2 for node in nodes)

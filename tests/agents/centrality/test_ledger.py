"""A ledger and its copy, over a link that loses what the test tells it to."""

import math
import random

from hypothesis import given
from hypothesis import strategies as st

from agents.centrality.exchange import wire
from agents.centrality.exchange.ledger import MINOR, LedgerReader, LedgerWriter


def name(number):
    return number.to_bytes(8)


def key(number):
    return wire.SHARES + name(number)


def over_the_wire(message):
    return wire.decode(wire.encode(message)[2:])


class Pair:
    def __init__(self):
        self.writer = LedgerWriter()
        self.reader = LedgerReader()

    def send(self, lose=lambda: False, room=math.inf):
        """One round of repeats, changes, digest and request; returns the keys that were sent."""
        keys = []
        for message in self.writer.take_repeats(room) + self.writer.take_changes(
            room, minor_too=True
        ):
            keys += dict(wire.unpack_entries(message.packed))
            if not lose():
                self.reader.receive_entries(over_the_wire(message), may_grow=True)
        self.reader.receive_digest(over_the_wire(self.writer.digest()))
        if not lose():
            for span in over_the_wire(wire.Request(bytes(8), self.reader.missing.spans)).spans:
                self.writer.request(span)
        return keys

    @property
    def original(self):
        names = self.writer.names(wire.SHARES)
        return {wire.SHARES + each: self.writer.told(wire.SHARES, each) for each in names}

    @property
    def copy(self):
        return {wire.SHARES + name: v for name, v in self.reader.tables[wire.SHARES].items()}


def filled_pair():
    pair = Pair()
    for number in range(500):
        pair.writer.tell(wire.SHARES, name(number), b"old", 1)
    pair.send()
    return pair


def test_only_the_lost_entries_are_sent_again():
    pair = filled_pair()
    pair.writer.tell(wire.SHARES, name(1), b"new", 1)
    pair.writer.tell(wire.SHARES, name(2), b"", 1)
    pair.send(lose=lambda: True)
    pair.writer.tell(wire.SHARES, name(3), b"new", 1)
    assert pair.send() == [key(3)]
    assert pair.send() == [key(1), key(2)]
    assert pair.copy == pair.original and pair.copy[key(1)] == b"new" and len(pair.copy) == 499
    assert pair.send() == []


def test_the_copy_follows_a_writer_that_has_started_again():
    pair = filled_pair()
    pair.writer = LedgerWriter()
    pair.writer.tell(wire.SHARES, name(7), b"new", 1)
    pair.send()
    pair.send()
    assert pair.copy == {key(7): b"new"}


def test_important_changes_go_first_and_minor_ones_wait():
    writer = LedgerWriter()
    for number, importance in enumerate([2, MINOR, 90, 30]):
        writer.tell(wire.SHARES, name(number), b"x", importance)
    sent = [writer.take_changes(1, minor_too=False) for _ in range(4)]
    assert [[k for m in each for k, _ in wire.unpack_entries(m.packed)] for each in sent] == [
        [key(2)],
        [key(3)],
        [key(0)],
        [],
    ]
    assert len(writer.take_changes(1, minor_too=True)) == 1


def test_a_change_that_is_undone_is_never_sent():
    pair = filled_pair()
    pair.writer.tell(wire.SHARES, name(1), b"new", 1)
    pair.writer.tell(wire.SHARES, name(1), b"old", 1)
    assert pair.send() == []


@given(st.integers(), st.floats(0, 0.9), st.sampled_from([20, 300, math.inf]))
def test_the_copy_becomes_exact_after_any_loss_and_never_holds_what_was_not_said(seed, loss, room):
    rng = random.Random(seed)
    pair = Pair()
    wanted = {}
    said = set()
    for _ in range(40):
        for _ in range(rng.randrange(8)):
            name = key(rng.randrange(30))
            value = rng.randbytes(rng.choice([0, 3, 15, 230]))
            pair.writer.tell(name[:1], name[1:], value, rng.random())
            wanted[name] = value
            said.add((name, value))
        pair.send(lambda: rng.random() < loss, room)
        assert set(pair.copy.items()) <= said
    for _ in range(3):
        pair.send()
    assert pair.copy == {name: value for name, value in wanted.items() if value}


@given(st.dictionaries(st.binary(min_size=9, max_size=9), st.binary(max_size=wire.MAX_VALUE)))
def test_entries_survive_packing(entries):
    pieces = [packed for _, packed in wire.pack_entries(entries.items())]
    assert all(len(piece) <= wire.MAX_ENTRY_OCTETS for piece in pieces)
    assert dict(entry for piece in pieces for entry in wire.unpack_entries(piece)) == entries


@given(st.floats(allow_nan=False))
def test_floats_survive_packing(value):
    assert wire.unpack_float(wire.pack_float(value)) == value

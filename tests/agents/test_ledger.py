"""Two ledgers over a link that loses what the test tells it to."""

from types import SimpleNamespace

from agents.centrality import ledger
from agents.centrality.ledger import SHARES, Ledger

KEPT, GONE = (1).to_bytes(8), (2).to_bytes(8)


class Pair:
    def __init__(self):
        self.now, self.told, self.asked = 0.0, [], []
        self.writer, self.reader = (
            Ledger(SimpleNamespace(address=bytes(16), interface=SimpleNamespace(send=q.append)), 0)
            for q in (self.told, self.asked)
        )
        self.writer.tell(SHARES, KEPT, b"k")
        self.writer.tell(SHARES, GONE, b"g")
        self.heartbeat()

    def heartbeat(self, lose_entries=False):
        self.now += 4
        if self.asked:
            self.asked.clear()
            self.writer.resend(self.now)
        self.writer.send_digest()
        for tlv in self.told:
            operation, payload = tlv[10], tlv[11:]
            if operation == ledger.DIGEST:
                self.reader.check_digest(payload)
            elif not lose_entries:
                self.reader.receive_entries(operation, payload, may_grow=True)
        self.told.clear()
        return self.reader.heard[SHARES]


def test_a_lost_deletion_heals_with_one_resend():
    pair = Pair()
    pair.writer.tell(SHARES, GONE, b"")
    assert GONE in pair.heartbeat(lose_entries=True)
    assert pair.heartbeat() == {KEPT: b"k"} and not pair.asked


def test_a_lost_resend_drops_no_good_entry():
    pair = Pair()
    pair.writer.tell(SHARES, GONE, b"")
    for _ in range(3):
        assert KEPT in pair.heartbeat(lose_entries=True)
    assert pair.heartbeat() == {KEPT: b"k"}


def test_entries_that_five_resends_do_not_bring_are_dropped():
    pair = Pair()
    pair.writer.tell(SHARES, GONE, b"")
    assert [len(pair.heartbeat(lose_entries=True)) for _ in range(6)] == [2, 2, 2, 2, 2, 0]
    assert pair.heartbeat() == {KEPT: b"k"}

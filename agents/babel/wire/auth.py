"""MAC authentication (RFC 8967): signs an interface's packets and filters those it hears."""

import hashlib
import hmac
import math
import secrets
from dataclasses import dataclass, field
from typing import Final

from agents.babel.wire import encoder, fields
from agents.babel.wire.message import GROUP, PORT

MAC: Final = 16
PC: Final = 17
CHALLENGE_REQUEST: Final = 18
CHALLENGE_REPLY: Final = 19
KEY_SIZES: Final = {"hmac-sha256": 64, "blake2s128": 32}

_CHALLENGE_GAP: Final = 0.3
_CHALLENGE_LIFETIME: Final = 30.0
_SENDER_LIFETIME: Final = 300.0
_MAX_SENDERS: Final = 1024
_MAX_WITHOUT_KEY: Final = 16
_MAX_NONCE: Final = 192
_PORT: Final = PORT.to_bytes(2)


@dataclass(frozen=True)
class Key:
    secret: bytes = field(repr=False)
    algorithm: str = "hmac-sha256"

    def __post_init__(self) -> None:
        if self.algorithm not in KEY_SIZES:
            raise ValueError(f"a key's algorithm is one of {', '.join(KEY_SIZES)}")
        if not 0 < len(self.secret) <= KEY_SIZES[self.algorithm]:
            raise ValueError(f"a {self.algorithm} key has 1 to {KEY_SIZES[self.algorithm]} octets")

    def mac(self, data: bytes) -> bytes:
        if self.algorithm == "hmac-sha256":
            return hmac.digest(self.secret, data, "sha256")
        return hashlib.blake2s(data, digest_size=16, key=self.secret).digest()


@dataclass(slots=True)
class _KnownSender:
    expires: float
    index: bytes | None = None
    # Wi-Fi lets unicast overtake multicast, so each has a counter of its own (RFC 9467).
    multicast_counter: int = 0
    unicast_counter: int = 0
    nonce: bytes | None = None
    challenged_at: float = -math.inf
    answered_at: float = -math.inf


class Authenticator:
    def __init__(self, keys: tuple[Key, ...], address: bytes) -> None:
        self.keys = keys
        self._address = address
        self._index = secrets.token_bytes(8)
        self._counter = 0
        self._senders: dict[bytes, _KnownSender] = {}
        # When each of the latest senders that had no valid key was heard, the last one last.
        self.without_key: dict[bytes, float] = {}

    @property
    def overhead(self) -> int:
        """The octets that signing adds to a packet."""
        return 14 + sum(2 + len(key.mac(b"")) for key in self.keys)

    def sign(self, body: bytes, destination: bytes) -> bytes:
        self._counter += 1
        if self._counter > 0xFFFFFFFF:
            self._index = secrets.token_bytes(8)
            self._counter = 0
        packet = encoder.packet(encoder.tlv(PC, self._counter.to_bytes(4) + self._index) + body)
        macs = self._macs(self._address, destination, packet)
        return packet + b"".join(encoder.tlv(MAC, mac) for mac in macs)

    def verify(
        self, datagram: bytes, body: bytes, source: bytes, destination: bytes, now: float
    ) -> tuple[bool, list[bytes]]:
        """Return whether to accept the packet, and the TLVs to send to `source` either way."""
        end = 4 + len(body)
        offered = [value for kind, value in fields.tlvs(datagram[end:]) if kind == MAC]
        expected = self._macs(source, destination, datagram[:end]) if offered else []
        if not any(hmac.compare_digest(a, b) for a in offered for b in expected):
            self.without_key.pop(source, None)
            self.without_key[source] = now
            if len(self.without_key) > _MAX_WITHOUT_KEY:
                del self.without_key[next(iter(self.without_key))]
            return False, []
        if self.without_key:
            self.without_key.pop(source, None)
        sender = self._sender(source, now)
        if sender is None:
            return False, []

        replies: list[bytes] = []
        stamp = b""
        proven = False
        for kind, value in fields.tlvs(body):
            if kind == PC and not stamp and 4 <= len(value) <= 36:
                stamp = value
            elif kind == CHALLENGE_REQUEST and destination != GROUP and len(value) <= _MAX_NONCE:
                if now >= sender.answered_at + _CHALLENGE_GAP:
                    sender.answered_at = now
                    replies.append(encoder.tlv(CHALLENGE_REPLY, value))
            elif kind == CHALLENGE_REPLY and value == sender.nonce:
                proven = now < sender.challenged_at + _CHALLENGE_LIFETIME
                sender.nonce = None
        if not stamp:
            return False, replies

        counter = int.from_bytes(stamp[:4])
        index = stamp[4:]
        highest = sender.multicast_counter if destination == GROUP else sender.unicast_counter
        if proven or (index == sender.index and counter > highest):
            if proven or destination == GROUP:
                sender.multicast_counter = counter
            if proven or destination != GROUP:
                sender.unicast_counter = counter
            sender.index = index
            sender.expires = now + _SENDER_LIFETIME
            return True, replies
        if index != sender.index and now >= sender.challenged_at + _CHALLENGE_GAP:
            sender.nonce = secrets.token_bytes(16)
            sender.challenged_at = now
            replies.append(encoder.tlv(CHALLENGE_REQUEST, sender.nonce))
        return False, replies

    def _sender(self, address: bytes, now: float) -> _KnownSender | None:
        sender = self._senders.get(address)
        if sender is None or sender.expires <= now:
            self._senders = {a: s for a, s in self._senders.items() if s.expires > now}
            if len(self._senders) >= _MAX_SENDERS:
                return None
            sender = self._senders[address] = _KnownSender(now + _CHALLENGE_LIFETIME)
        return sender

    def _macs(self, source: bytes, destination: bytes, packet: bytes) -> list[bytes]:
        covered = source + _PORT + destination + _PORT + packet
        return [key.mac(covered) for key in self.keys]

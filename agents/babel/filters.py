"""Rules that pick routes by their prefix."""

import ipaddress
from collections.abc import Sequence
from typing import Final, NamedTuple

from agents.babel.wire.message import Prefix

_MARTIANS: Final = [
    ipaddress.ip_network(text)
    for text in ("ff00::/8", "fe80::/10", "::/127", "224.0.0.0/3", "127.0.0.0/8", "0.0.0.0/8")
]
_MARTIAN_FIRST_OCTETS: Final = frozenset({0, 127, *range(224, 256)})


class PrefixRange(NamedTuple):
    """The prefixes that lie within one, and whose length is within bounds."""

    within: Prefix
    min_length: int
    max_length: int

    def holds(self, prefix: Prefix) -> bool:
        within = self.within
        if len(prefix) != len(within) or not self.min_length <= prefix[-1] <= self.max_length:
            return False
        differing = int.from_bytes(prefix[:-1], "big") ^ int.from_bytes(within[:-1], "big")
        return differing.bit_length() <= 8 * (len(within) - 1) - within[-1]


class AcceptRule(NamedTuple):
    prefixes: PrefixRange | None  # None stands for all prefixes.
    deny: bool


def is_accepted(rules: Sequence[AcceptRule], prefix: Prefix) -> bool:
    """The first rule that matches decides. A prefix that none matches is accepted."""
    for rule in rules:
        if rule.prefixes is None or rule.prefixes.holds(prefix):
            return not rule.deny
    return True


def is_martian(prefix: Prefix) -> bool:
    """Whether no router should ever route to it (appendix C)."""
    if prefix[0] not in _MARTIAN_FIRST_OCTETS or (len(prefix) == 17 and 0 < prefix[0] < 0xFE):
        return False
    address = ipaddress.ip_address(prefix[:-1])
    return any(prefix[-1] >= net.prefixlen and address in net for net in _MARTIANS)

"""The rules for which routes the daemon announces, and which it accepts."""

from typing import NamedTuple

from agents.babel.filters import AcceptRule, PrefixRange
from agents.babel.wire.message import Prefix, parse_prefix
from agents.daemon.settings.section import Section, SettingsError

_MAIN_TABLE = 254
_MAX_METRIC = 32_767  # This leaves room for the costs of the links on the way.
_PROTOCOLS = {  # These are the names that `ip route` uses.
    "kernel": 2, "boot": 3, "static": 4, "ra": 9, "zebra": 11, "bird": 12, "dhcp": 16,
    "bgp": 186, "isis": 187, "ospf": 188, "rip": 189,
}  # fmt: skip

InterfaceRule = tuple[str, AcceptRule]  # A glob for the interfaces, and their rule.


class AnnounceRule(NamedTuple):
    prefixes: PrefixRange | None  # None stands for all, also in the next two.
    interface: str | None
    protocol: int | None
    table: int
    metric: int
    deny: bool

    def fits(self, prefix: Prefix, table: int, protocol: int) -> bool:
        """Say whether a kernel route matches, whatever its interface."""
        return (
            table == self.table
            and self.protocol in (None, protocol)
            and (self.prefixes is None or self.prefixes.holds(prefix))
        )


def read_announce_rule(section: Section) -> AnnounceRule:
    rule = AnnounceRule(
        _prefix_range(section),
        section.get("interface", str),
        _protocol(section.get("protocol", str)),
        section.within("table", _MAIN_TABLE, 1, 2**32 - 1),
        section.within("metric", 0, 0, _MAX_METRIC),
        bool(section.get("deny", bool)),
    )
    section.finish()
    if rule[:3] == (None, None, None):
        raise SettingsError("an [[announce]] needs prefix, within, interface or protocol")
    return rule


def read_accept_rule(section: Section) -> InterfaceRule:
    rule = AcceptRule(_prefix_range(section), bool(section.get("deny", bool)))
    interfaces = section.get("interface", str) or "*"
    section.finish()
    return interfaces, rule


def _prefix_range(section: Section) -> PrefixRange | None:
    exact = section.get("prefix", str)
    within = section.get("within", str)
    lengths = [section.get(key, int) for key in ("min_length", "max_length")]
    if exact is not None and within is not None:
        raise SettingsError(f"{section.path}prefix and {section.path}within exclude each other")
    if within is None:
        if lengths != [None, None]:
            raise SettingsError(f"{section.path}min_length and max_length need within")
        if exact is None:
            return None
        prefix = parse_prefix(exact)
        return PrefixRange(prefix, prefix[-1], prefix[-1])
    prefix = parse_prefix(within)
    bits = 8 * (len(prefix) - 1)
    least = section.within("min_length", prefix[-1], prefix[-1], bits)
    return PrefixRange(prefix, least, section.within("max_length", bits, least, bits))


def _protocol(text: str | None) -> int | None:
    if text is None:
        return None
    number = int(text) if text.isdecimal() else _PROTOCOLS.get(text.lower())
    if number is None or number > 255:
        names = ", ".join(_PROTOCOLS)
        raise SettingsError(f'announce.protocol is one of {names}, or a number such as "99"')
    return number

"""Logs what an operator needs to know of interfaces and neighbours."""

import logging
import math
from collections.abc import Collection

from agents.babel.config import InterfaceConfig
from agents.babel.link.faults import fault_of, senders_without_key
from agents.babel.link.liveness import State
from agents.babel.link.neighbour import Neighbour, Transition
from agents.babel.wire.message import format_address
from agents.node import Node

_LOOK_GAP = 1.0  # While no cost changes, the links are looked at once in so many seconds.
_REMINDER_GAP = 60.0  # A lasting trouble is logged once in so many seconds.
_TROUBLES = {
    "send_errors": "%d packets could not be sent; a link without multicast needs `neighbours`",
    "dropped_packets": "%d packets were lost because the daemon did not read them in time",
    "dropped_updates": "%d packets of updates were dropped because too many were waiting",
}
_NO_FORWARDING = "%s forwarding is off for %s, so no %s routes are passed on there; see %s"
_SWITCHES = {"IPv4": "sysctl net.ipv4.ip_forward", "IPv6": "sysctl net.ipv6.conf.all.forwarding"}
# Whether a link is up, whether it is avoided, and what faults and delay add to its cost.
_Link = tuple[bool, bool, tuple[int, int]]
log = logging.getLogger("loadmeshd")


class Journal:
    def __init__(self, node: Node) -> None:
        self.unused: dict[str, str] = {}  # The cause, for each interface.
        self.not_forwarding: dict[str, list[str]] = {}  # The interfaces, by address family.
        self._node = node
        self._links: dict[Neighbour, _Link] = {}
        self._seen_change = self._look_at = -math.inf
        self._reported = dict.fromkeys([*_TROUBLES, "unauthenticated_packets"], 0)
        self._quiet_until = dict.fromkeys(self._reported, -math.inf)

    def note_unused(self, unused: dict[str, str]) -> None:
        for name, cause in unused.items():
            if self.unused.get(name) != cause:
                log.warning("interface %s is not in use: %s", name, cause)
        self.unused = unused

    def note_forwarding(self, interfaces: Collection[InterfaceConfig]) -> None:
        off = {
            "IPv4": sorted(each.name for each in interfaces if not each.forwards_ipv4),
            "IPv6": sorted(each.name for each in interfaces if not each.forwards_ipv6),
        }
        for family, names in off.items():
            before = self.not_forwarding.get(family, [])
            if set(names) - set(before):
                log.warning(_NO_FORWARDING, family, ", ".join(names), family, _SWITCHES[family])
            elif again := [i.name for i in interfaces if i.name in before and i.name not in names]:
                log.info("%s forwarding is now on for %s", family, ", ".join(again))
        self.not_forwarding = {family: names for family, names in off.items() if names}

    def note_step(self, now: float) -> None:
        node = self._node
        while node.transitions:
            _note_transition(node.transitions.popleft())
        # Look now and then as well: a fault changes no cost if the neighbour has already reported a
        # worse one.
        if node.changed_at != self._seen_change or now >= self._look_at:
            self._seen_change = node.changed_at
            self._look_at = now + _LOOK_GAP
            self._links = {each: self._note_link(each) for each in node.neighbours.all}
        if node.counters:
            self._note_troubles(now)

    def _note_link(self, neighbour: Neighbour) -> _Link:
        """Log what the far end says of a link, and what it loses."""
        was_up, was_avoided, added = self._links.get(neighbour, (False, False, (0, 0)))
        name = _name(neighbour)
        is_present = neighbour.state is State.PRESENT
        if neighbour.up and not was_up:
            log.info("%s is up, at cost %d", name, neighbour.cost)
        elif is_present and was_up and not neighbour.up:
            log.info("%s is lost: it no longer says that it hears us", name)
        elif is_present and neighbour.up and neighbour.avoided != was_avoided:
            news = "is avoided: it does not hear us" if neighbour.avoided else "is in use again"
            log.info("%s %s", name, news)
        if not neighbour.up:
            return False, neighbour.avoided, added
        now_added = neighbour.penalty, neighbour.timestamps.cost
        if now_added != added:
            trip = f"its round trip is {1000 * neighbour.quality.mean_round_trip:.0f} ms"
            why = trip if now_added[0] == added[0] else fault_of(neighbour) or "its link has healed"
            log.info("%s now costs %d: %s", name, neighbour.cost, why)
        return True, neighbour.avoided, now_added

    def _note_troubles(self, now: float) -> None:
        counters = self._node.counters
        for name, reported in self._reported.items():
            if name in counters and counters[name] > reported and now >= self._quiet_until[name]:
                self._reported[name] = counters[name]
                self._warn(name, counters[name] - reported, now)

    def _warn(self, counter: str, count: int, now: float) -> None:
        if counter in _TROUBLES:
            log.warning(_TROUBLES[counter], count)
            self._quiet_until[counter] = now + _REMINDER_GAP
            return
        # A neighbour with the right key is refused too, until it has answered our challenge.
        for interface in self._node.interfaces.values():
            for sender in senders_without_key(interface, now)[-1:]:
                where = format_address(sender), interface.config.name
                log.warning("%s on %s has none of our keys, so its packets are refused", *where)
                self._quiet_until[counter] = now + _REMINDER_GAP


def _name(neighbour: Neighbour) -> str:
    return f"neighbour {format_address(neighbour.address)} on {neighbour.interface.config.name}"


def _note_transition(transition: Transition) -> None:
    """Log a neighbour's new state. A probe and its answer are common, so they are only debug."""
    neighbour, old, new, cause, suspicion = transition
    is_routine = State.ASKED in (old, new) and new is not State.DOUBTED
    why = f"{suspicion.value}, and {cause.value}" if new is State.DOUBTED else cause.value
    state = "lost" if new is State.ABSENT and old is not State.LOST else new.value
    level = logging.DEBUG if is_routine else logging.INFO
    log.log(level, "%s is %s: %s", _name(neighbour), state, why)

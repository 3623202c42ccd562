"""Finds the configured interfaces that can carry Babel right now, and why the others cannot."""

import fnmatch
from collections.abc import Iterable, Mapping

from agents.babel.config import InterfaceConfig
from agents.babel.wire.message import LINK_LOCAL
from agents.daemon.kernel.forwarding import forwards_ipv4, forwards_ipv6
from agents.daemon.kernel.netlink import KernelLink
from agents.daemon.settings import Settings

_NO_ADDRESS = "it has no link-local IPv6 address yet; a tunnel needs one such as fe80::1/64 added"


def sort_interfaces(
    settings: Settings,
    links: Mapping[int, KernelLink],
    addresses: Iterable[tuple[int, bytes]],
    in_use: Iterable[InterfaceConfig],
) -> tuple[dict[int, InterfaceConfig], dict[str, str]]:
    """Return the usable interfaces by index, and for each other name the cause."""
    link_local: dict[int, bytes] = {}
    ipv4: dict[int, bytes] = {}
    # Neighbours know us by an address, so it is kept for as long as the interface has it.
    known = {(each.index, own) for each in in_use for own in (each.address, each.ipv4_address)}
    for index, address in sorted(addresses, key=lambda each: each not in known):
        if len(address) == 4:
            ipv4.setdefault(index, address)
        elif address.startswith(LINK_LOCAL):
            link_local.setdefault(index, address)
    names = [link.name for link in links.values()]
    usable = {}
    unused = {
        each.pattern: "there is no such interface"
        for each in settings.interfaces
        if each.pattern not in names and not fnmatch.filter(names, each.pattern)
    }
    for index, link in links.items():
        if not (wanted := settings.interface(link.name)):
            continue
        if not link.has_carrier:
            unused[link.name] = "it has no carrier" if link.is_up else "it is down"
        elif index not in link_local:
            unused[link.name] = _NO_ADDRESS
        else:
            usable[index] = InterfaceConfig(
                link.name,
                index,
                link_local[index],
                ipv4.get(index),
                link.mtu,
                wanted.cost,
                wanted.wireless,
                wanted.keys,
                wanted.hello,
                wanted.neighbours,
                settings.accept_rules(link.name),
                wanted.rtt_cost,
                forwards_ipv4(link.name),
                forwards_ipv6(link.name),
            )
    return usable, unused

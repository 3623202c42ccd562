"""Finds the configured interfaces that can carry Babel right now."""

import socket

from pyroute2 import IPRoute

from agents.babel.config import InterfaceConfig
from agents.babel.wire.message import LINK_LOCAL
from agents.daemon.settings import Settings

_UP_WITH_CARRIER = 0x1 | 0x10000
_TENTATIVE = 0x40


def usable_interfaces(settings: Settings) -> dict[int, InterfaceConfig]:
    with IPRoute() as kernel:
        links, addresses = list(kernel.get_links()), list(kernel.get_addr())
    link_local: dict[int, bytes] = {}
    ipv4: dict[int, bytes] = {}
    for entry in addresses:
        if entry["family"] == socket.AF_INET:
            ipv4.setdefault(entry["index"], socket.inet_aton(entry.get_attr("IFA_LOCAL")))
        elif entry["family"] == socket.AF_INET6 and not entry["flags"] & _TENTATIVE:
            address = socket.inet_pton(socket.AF_INET6, entry.get_attr("IFA_ADDRESS"))
            if address.startswith(LINK_LOCAL):
                link_local.setdefault(entry["index"], address)
    usable = {}
    for link in links:
        index, name = link["index"], link.get_attr("IFLA_IFNAME")
        wanted = settings.interface(name)
        if wanted and index in link_local and link["flags"] & _UP_WITH_CARRIER == _UP_WITH_CARRIER:
            usable[index] = InterfaceConfig(
                name,
                index,
                link_local[index],
                ipv4.get(index),
                link.get_attr("IFLA_MTU"),
                wanted.cost,
                wanted.wireless,
                wanted.keys,
                wanted.hello,
            )
    return usable

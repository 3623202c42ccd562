"""Finds the configured interfaces that can carry Babel right now."""

from agents.babel.config import InterfaceConfig
from agents.babel.wire.message import LINK_LOCAL
from agents.daemon import netlink
from agents.daemon.settings import Settings


def usable_interfaces(settings: Settings) -> dict[int, InterfaceConfig]:
    with netlink.open_socket() as sock:
        links, addresses = netlink.links_with_carrier(sock), netlink.usable_addresses(sock)
    link_local: dict[int, bytes] = {}
    ipv4: dict[int, bytes] = {}
    for index, address in addresses:
        if len(address) == 4:
            ipv4.setdefault(index, address)
        elif address.startswith(LINK_LOCAL):
            link_local.setdefault(index, address)
    usable = {}
    for index, name, mtu in links:
        if (wanted := settings.interface(name)) and index in link_local:
            usable[index] = InterfaceConfig(
                name,
                index,
                link_local[index],
                ipv4.get(index),
                mtu,
                wanted.cost,
                wanted.wireless,
                wanted.keys,
                wanted.hello,
            )
    return usable

"""Reads route messages that pyroute2 has encoded."""

import socket

from pyroute2.netlink.rtnl import RTM_NEWROUTE
from pyroute2.netlink.rtnl.rtmsg import rtmsg

from analysis.network import addressing
from analysis.network.families import IPV6
from analysis.network.forwarding import Forwarding
from analysis.network.run_map import RunMap
from testbed.emulation.instruments.route_messages import RouteReader
from topologies import read_map


def route_to(address):
    message = rtmsg()
    message.update(family=socket.AF_INET6, dst_len=128, table=254, type=1)
    message["header"]["type"] = RTM_NEWROUTE
    gateway = addressing.text(addressing.link_local(1))
    message["attrs"] = [("RTA_DST", addressing.text(address)), ("RTA_GATEWAY", gateway)]
    message.encode()
    return bytes(message.data)


def test_only_a_routers_own_address_counts_as_a_route_to_it():
    lookalike = IPV6.address(0)[:8] + (3).to_bytes(8)
    addresses = lookalike, IPV6.address(2), IPV6.address(3), IPV6.address(4)
    reader = RouteReader(RunMap(read_map("ring:4")))
    rows = reader.read(b"".join(map(route_to, addresses)), 0, Forwarding(4))
    assert rows.tolist() == [[2, 0, 1], [3, 0, 1]]

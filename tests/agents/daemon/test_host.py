"""`loadmeshd` among what a real router has: tunnels, LANs, uplinks and other programs."""

import signal
import socket
import time

import pytest

from agents.babel.wire import encoder
from agents.babel.wire.message import LINK_LOCAL, NEXT_HOP, PORT, parse_prefix
from agents.daemon.kernel import netlink
from patches.namespaces import entered
from tests.agents.bench import encode_updates
from tests.agents.lab import add_stub, boxes, drop, exchanging, linked_pair
from tests.helpers import wait_for

pytestmark = pytest.mark.sandbox
LAN = "2001:db8:a::/64"


def reload(box, daemon, *prefixes, **settings):
    before = box.log().count("reloaded")
    box.configure(*prefixes, **settings)
    daemon.send_signal(signal.SIGHUP)
    wait_for(lambda: box.log().count("reloaded") > before)


def test_a_tunnel_with_peer_addresses_routes():
    a, b = linked_pair(addresses=["fe80::1 peer fe80::2", "fe80::2 peer fe80::1"])
    a.loadmeshd()
    b.loadmeshd()
    wait_for(lambda: exchanging(a, b))
    assert a.routes()[b.prefix]["gateway"] == "fe80::2"


def test_an_interface_without_a_link_local_address_is_logged_once_and_used_when_it_has_one():
    a, b = linked_pair(addresses=[None, "fe80::2/64"])
    a.loadmeshd()
    b.loadmeshd()
    assert "no link-local" in a.status()["unused_interfaces"]["e0"]
    a.ip("addr add 10.0.0.1/32 dev e0")
    a.ip("addr add fe80::1/64 dev e0 nodad")
    wait_for(lambda: exchanging(a, b))
    assert a.log().count("interface e0 is not in use: it has no link-local IPv6 address") == 1
    assert "neighbour fe80::2 on e0 is up" in a.log()


def test_listed_neighbours_are_reached_where_multicast_is_dropped():
    a, b = linked_pair()
    for box in (a, b):
        drop(box, "ip6 daddr ff02::1:6")
    daemons = [box.loadmeshd(secret="5e") for box in (a, b)]
    time.sleep(1)
    assert not a.status()["interfaces"]["e0"]["neighbours"]
    for box, daemon, other in zip((a, b), daemons, (b, a), strict=True):
        reload(box, daemon, secret="5e", end=f'neighbours = ["fe80::{other.number}"]')
    wait_for(lambda: exchanging(a, b) and len(a.status()["load"]) == 2)


def test_all_routes_cross_a_path_that_is_narrower_than_its_interface():
    a, b = linked_pair()
    drop(b, "meta length > 1280")
    a.loadmeshd([f"2001:db8:a:{number:x}::/64" for number in range(900)])
    b.loadmeshd()
    wait_for(lambda: len(b.routes()) == 901)


def test_a_hub_relays_routes_between_spokes_that_cannot_hear_each_other():
    hub, *spokes = boxes(3)
    hub.ip("link add e0 type bridge")
    hub.ip("link set e0 addrgenmode none")
    hub.ip("link set e0 up")
    hub.ip("addr add fe80::1/64 dev e0 nodad")
    for spoke in spokes:
        hub.connect(spoke, f"p{spoke.number}", "e0", [None, f"fe80::{spoke.number}/64"])
        hub.ip(f"link set p{spoke.number} master e0")
        spoke.loadmeshd(end='neighbours = ["fe80::1"]')
    hub.loadmeshd(end='neighbours = ["fe80::2", "fe80::3"]')
    wait_for(lambda: exchanging(*spokes))
    assert spokes[0].routes()[spokes[1].prefix]["gateway"] == "fe80::1"


def test_a_further_address_changes_nothing_until_the_first_is_gone():
    a, b = linked_pair()
    a.loadmeshd()
    b.loadmeshd()
    wait_for(lambda: exchanging(a, b))
    a.ip("addr add fe80::11/64 dev e0 nodad")
    time.sleep(1)
    assert a.log().count("interface e0 is in use") == 1
    assert b.routes()[a.prefix]["gateway"] == "fe80::1"
    a.ip("addr del fe80::1/64 dev e0")
    wait_for(lambda: b.routes().get(a.prefix, {}).get("gateway") == "fe80::11")


def test_routes_go_into_a_table_of_any_number_and_leave_it_again():
    a, b = linked_pair()
    daemon = a.loadmeshd(top="kernel_table = 1000")
    b.loadmeshd(["192.0.2.0/24"])

    def in_table():
        return {r["dst"] for r in a.ip("route show table all") if r.get("table") == "1000"}

    wait_for(lambda: in_table() == {b.prefix, "192.0.2.0/24"})
    assert not a.routes() and not a.routes(4)
    daemon.terminate()
    daemon.wait()
    assert not in_table()


def test_a_preferred_source_is_used_while_the_host_has_it():
    a, b = linked_pair()
    a.loadmeshd(top=f'preferred_sources = ["{a.prefix}", "10.0.0.1"]')
    b.loadmeshd(["192.0.2.0/24"])

    def sources():
        return [route.get("prefsrc") for family in (6, 4) for route in a.routes(family).values()]

    wait_for(lambda: sources() == [a.prefix, None])
    assert a.log().count("the preferred source 10.0.0.1 is not on this host") == 1
    a.ip("addr add 10.0.0.1/32 dev lo")
    wait_for(lambda: sources() == [a.prefix, "10.0.0.1"])
    a.ip("addr del 10.0.0.1/32 dev lo")
    wait_for(lambda: sources() == [a.prefix, None])


@pytest.mark.parametrize(
    ("settings", "interface"),
    [({"prefixes": [LAN]}, "lan"), ({"end": '[[announce]]\ninterface = "lan"'}, "far-lan")],
    ids=["listed and taken down", "by a rule and unplugged"],
)
def test_a_lan_that_is_down_is_withdrawn_and_its_traffic_does_not_loop(settings, interface):
    a, b = linked_pair()
    add_stub(a, "lan")
    a.ip("addr add 2001:db8:a::1/64 dev lan nodad")
    a.loadmeshd(**settings)
    b.loadmeshd(["::/0"])
    wait_for(lambda: LAN in b.routes() and "default" in a.routes())
    assert set(b.routes()) == {LAN, a.prefix}

    a.ip(f"link set {interface} down")
    wait_for(lambda: LAN not in b.routes())
    assert a.ip(f"-6 route show {LAN} proto babel")[0]["type"] == "unreachable"
    assert f"withdrawing {LAN}" in a.log()

    a.ip(f"link set {interface} up")
    a.ip("addr replace 2001:db8:a::1/64 dev lan nodad")
    wait_for(lambda: LAN in b.routes())
    assert a.ip(f"-6 route show {LAN} proto babel") == []


def test_an_own_address_stays_announced_without_a_carrier_and_goes_with_the_address():
    a, b = linked_pair()
    add_stub(a, "lan")
    a.ip("addr add 192.0.2.1/24 dev lan")
    a.loadmeshd(["192.0.2.0/24", "192.0.2.1/32"])
    b.loadmeshd()
    wait_for(lambda: len(b.routes(4)) == 2)
    a.ip("link set far-lan down")
    wait_for(lambda: list(b.routes(4)) == ["192.0.2.1"])
    assert "192.0.2.1/32" in a.status()["announced"]
    a.ip("addr flush dev lan")
    wait_for(lambda: not b.routes(4))


def test_traffic_moves_to_the_other_gateway_when_one_loses_its_uplink():
    main, client, backup = boxes(3)
    client.connect(main, "e0")
    client.connect(backup, "e1")
    for gateway, metric in ((main, 0), (backup, 500)):
        add_stub(gateway, "uplink")
        gateway.ip("route add default dev uplink metric 2000")
        gateway.loadmeshd(end=f'[[announce]]\nprefix = "0.0.0.0/0"\nmetric = {metric}')
    client.loadmeshd()

    def exits():
        """Ask each kernel where it would send a packet for the Internet."""
        found = (box.routes(4).get("default") and box.ip("route get 198.51.100.1") for box in order)
        return [route and route[0]["dev"] for route in found]

    order = main, client, backup
    wait_for(lambda: exits() == [None, "e0", "e1"])  # the backup prefers the other's route
    main.ip("link set uplink down")
    wait_for(lambda: exits() == ["e0", "e1", None])
    assert backup.ip("route get 198.51.100.1")[0]["dev"] == "uplink"
    main.ip("link set uplink up")
    main.ip("route add default dev uplink metric 2000")
    wait_for(lambda: exits() == [None, "e0", "e1"])


def test_rules_choose_what_is_announced_and_accepted():
    a, b = linked_pair()
    for route in ("1.0/24", "2.0/24", "3.0/25", "4.0/24 proto dhcp", "5.0/24 table 1000", "6.0/24"):
        a.ip(f"route add unreachable 10.0.{route}")
    a.loadmeshd(
        end="""
        [[announce]]
        prefix = "10.0.2.0/24"
        deny = true
        [[announce]]
        within = "10.0.0.0/8"
        max_length = 24
        protocol = "boot"
        metric = 7
        [[announce]]
        within = "0.0.0.0/0"
        table = 1000"""
    )
    b.loadmeshd(end='[[accept]]\ninterface = "e0"\nwithin = "10.0.6.0/23"\ndeny = true')
    wait_for(lambda: exchanging(a, b))
    assert set(b.routes(4)) == {"10.0.1.0/24", "10.0.5.0/24"}
    assert b.status()["routes"]["10.0.1.0/24"]["metric"] == 96 + 7
    a.ip("route del 10.0.1.0/24")
    a.ip("route add blackhole 10.0.9.0/24")
    wait_for(lambda: set(b.routes(4)) == {"10.0.5.0/24", "10.0.9.0/24"})


def test_routes_that_another_program_flushes_or_changes_are_put_back():
    a, b = linked_pair()
    a.loadmeshd()
    b.loadmeshd(["192.0.2.0/24"])
    wait_for(lambda: exchanging(a, b) and a.routes(4))
    before = a.routes(), a.routes(4)
    for command in (
        "-6 route flush proto babel",
        "-4 route flush proto babel",
        f"route replace {b.prefix} via fe80::99 dev e0 metric 1042 proto babel",
    ):
        a.ip(command)
        wait_for(lambda: (a.routes(), a.routes(4)) == before, seconds=5)
    assert a.log().count("putting back") >= 3  # `ip route flush` may go round twice


def test_a_route_that_the_kernel_refuses_is_neither_selected_nor_advertised():
    a, b, c = boxes(3)
    a.connect(b, "e0")
    a.connect(c, "e1")
    a.ip("addr add fe80::bad/64 dev e0 nodad")  # Linux refuses a next hop that is its own
    a.ip("addr del fe80::1/64 dev e0")
    a.ip("addr add fe80::1/64 dev e0 nodad")
    a.loadmeshd()
    c.loadmeshd()
    peer = b.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    seqno = 0
    peer.bind(("::", PORT))
    group = "ff02::1:6", PORT, 0, b.ip("link show e0")[0]["ifindex"]

    def offer_and_check(condition):
        nonlocal seqno
        seqno += 1
        good, bad = ([(parse_prefix(p), b"\2" * 8, 0, 0)] for p in ("2001:db8:b::/64", LAN))
        body = encoder.hello(seqno, 1) + encoder.ihu(96, 3, LINK_LOCAL + (1).to_bytes(8))
        body += encode_updates(good, 4, None, 1400)[0]
        body += encoder.tlv(NEXT_HOP, b"\3\0" + (0xBAD).to_bytes(8))
        peer.sendto(encoder.packet(body + encode_updates(bad, 4, None, 1400)[0]), group)
        return condition()

    wait_for(lambda: offer_and_check(lambda: "2001:db8:b::/64" in c.routes()))
    assert [each["prefix"] for each in a.status()["refused"]] == [LAN]
    assert LAN not in a.status()["routes"] and not c.ip(f"-6 route show {LAN}")
    assert f"the kernel refused a route to {LAN}" in a.log()

    a.ip("addr del fe80::bad/64 dev e0")
    wait_for(lambda: offer_and_check(lambda: LAN in c.routes()))
    assert not a.status()["refused"] and LAN in a.routes()


def test_sighup_applies_the_new_file_and_no_route_moves():
    a, b, c = boxes(3)
    b.connect(a, "e0")
    b.connect(c, "e1")
    daemon = b.loadmeshd()
    for box in (a, c):
        box.loadmeshd()
    wait_for(lambda: exchanging(a, c))
    listeners = []
    for box in (a, b, c):
        with entered(box.namespace):
            listeners.append(netlink.open_socket(netlink.IPV6_ROUTE_EVENTS))

    (b.folder / "config").write_text("polcy = 1")
    daemon.send_signal(signal.SIGHUP)
    wait_for(lambda: "keeping the old configuration" in b.log())
    changes = {"hello": 0.6, "top": 'policy = "confirm"\nkernel_metric = 5', "end": "cost = 50"}
    reload(b, daemon, ["192.0.2.0/24"], **changes)
    wait_for(lambda: a.routes(4) and a.status()["interfaces"]["e0"]["neighbours"]["fe80::2"] == 50)
    status = b.status()
    assert status["policy"] == "confirm" and status["interfaces"]["e0"]["hello_interval"] == 0.6
    assert "kernel_metric takes effect only after a restart" in b.log()
    time.sleep(2)
    for listener in listeners:
        with pytest.raises(BlockingIOError):
            listener.recv(1000, socket.MSG_DONTWAIT)

    reload(b, daemon, end=f'[[accept]]\nprefix = "{c.prefix}/128"\ndeny = true')
    wait_for(lambda: set(a.routes()) == {b.prefix} and not a.routes(4))
    reload(b, daemon)
    wait_for(lambda: exchanging(a, c), seconds=5)

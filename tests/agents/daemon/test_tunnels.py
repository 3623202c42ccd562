"""`loadmeshd` over tunnels, and on hosts that cannot carry what they would attract."""

import re
import subprocess
import time
import tomllib
from pathlib import Path

import pytest

from patches.stock import find_program
from tests.agents.lab import add_stub, boxes, drop, exchanging, linked_pair
from tests.helpers import ROOT, skip_except_in_ci, wait_for

pytestmark = pytest.mark.sandbox


def triangle(packets):
    """Boxes under `best`, of which the second drops these packets from the first."""
    a, b, c = boxes(3)
    for near, far, name in ((a, b, "e0"), (a, c, "e1"), (b, c, "e2")):
        near.connect(far, name)
    drop(b, f'iifname "e0" {packets}')
    for box in (a, b, c):
        box.loadmeshd(top='policy = "best"')
    return a, b


def test_a_link_that_passes_no_unicast_is_left_for_a_detour_and_the_log_says_why():
    a, b = triangle("udp dport 6696 ip6 daddr fe80::2")
    wait_for(lambda: "unicast does not pass" in a.log(), seconds=60)
    assert a.routes()[b.prefix]["dev"] == "e1"
    status = a.status()["interfaces"]["e0"]
    assert "unicast" in status["faults"]["fe80::2"] and status["avoided"] == ["fe80::2"]
    assert not status["round_trips"]


def test_a_path_that_loses_only_the_very_largest_packets_is_left_too():
    a, b = triangle("meta length > 1499")
    wait_for(lambda: "packets of 1500 octets are lost" in a.log())
    wait_for(lambda: a.routes().get(b.prefix, {}).get("dev") == "e1")
    assert not a.status()["interfaces"]["e1"]["faults"]


def test_a_router_offers_a_way_through_itself_only_in_a_family_that_it_forwards():
    a, b, c = boxes(3)
    a.connect(b, "e0")
    b.connect(c, "e1")
    add_stub(b, "wan")
    b.ip("addr add 192.0.2.1/24 dev wan")
    b.ip("route add default via 192.0.2.254")
    b.set_forwarding(ipv4=0)
    a.loadmeshd()
    b.loadmeshd(["192.0.2.0/24", "0.0.0.0/0"])
    c.loadmeshd(["198.51.100.0/24"])

    def reached():
        return {*a.routes(), *a.routes(4)}

    own = {b.prefix, "192.0.2.0/24"}
    wait_for(lambda: reached() == own | {c.prefix} and b.routes(4))
    assert "IPv4 forwarding is off for e0, e1" in b.log()
    assert b.status()["withheld"] == ["0.0.0.0/0"]
    b.set_forwarding(ipv4=1, ipv6=0)
    wait_for(lambda: reached() == own | {"198.51.100.0/24", "default"})
    assert b.status()["not_forwarding"] == {"IPv6": ["e0", "e1"]}
    assert c.prefix in b.routes()


def test_a_link_event_holds_up_no_hello_among_ten_thousand_routes_and_still_mends_the_table():
    a, b = linked_pair()
    a.loadmeshd()
    b.loadmeshd([f"2001:db8:a:{number:x}::/64" for number in range(10_000)])
    wait_for(lambda: len(a.status()["routes"]) == 10_002)
    add_stub(a, "lan")
    a.ip("-6 route del 2001:db8:a:1388::/64")
    wait_for(lambda: "putting back" in a.log())
    assert re.findall(r"putting back (\d+)", a.log()) == ["1"]
    assert len(a.routes()) == 10_001


def recipe():
    """Return the commands and the configuration that the manual gives for WireGuard."""
    section = (ROOT / "docs" / "daemon.md").read_text().partition("## A WireGuard mesh")[2]
    return re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:2]


def test_the_recipe_for_wireguard_carries_full_packets_through_a_middle_router():
    if not (find_program("wg") and find_program("wireguard-go") and Path("/dev/net/tun").exists()):
        skip_except_in_ci("needs wireguard-tools, wireguard-go and /dev/net/tun")
    commands, configuration = recipe()
    assert tomllib.loads(configuration)["interface"][0]["max_rtt_penalty"]
    a, b, c = routers = boxes(3)
    public = {}
    for box in routers:
        (key := box.folder / "key").write_text(box.output("wg", "genkey"))
        with key.open() as file:
            public[box] = box.output("wg", "pubkey", stdin=file).strip()
    for link, ends in enumerate([(a, b), (b, c)]):
        address = {box: f"10.0.{link}.{box.number}" for box in ends}
        ends[0].connect(ends[1], f"u{link}", addresses=[f"{address[box]}/24" for box in ends])
        for near, far in (ends, ends[::-1]):
            values = {
                "TUNNEL": f"wg{near.number}{far.number}",
                "PORT": 51820 + link,
                "KEY_FILE": near.folder / "key",
                "PEER_KEY": public[far],
                "PEER_HOST": address[far],
                "NUMBER": near.number,
            }
            script = "".join(f"{name}={value}\n" for name, value in values.items()) + commands
            shell = near.start("sh", "-ec", script, stdout=subprocess.DEVNULL)
            assert shell.wait() == 0
    for box in routers:
        text = configuration.replace("2001:db8:1::1", box.prefix)
        box.loadmeshd(text=text.replace("/run/loadmeshd", str(box.folder)))
    wait_for(lambda: exchanging(a, c))
    a.output("ping", "-c", 1, "-w", 5, "-M", "do", "-s", 1420 - 48, c.prefix)
    time.sleep(1.5)
    (tunnel,) = a.status()["interfaces"].values()
    assert tunnel["round_trips"] and not tunnel["faults"]
    assert a.routes()[c.prefix]["prefsrc"] == a.prefix

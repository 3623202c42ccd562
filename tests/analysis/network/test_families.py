"""The addresses of a run, against Python's own arithmetic of networks."""

from ipaddress import ip_address, ip_interface, ip_network
from itertools import combinations

import pytest

from agents.babel.wire.message import format_prefix
from analysis.network.destinations import Destinations
from analysis.network.families import IPV4, IPV6, MAX_IPV4_LINKS, is_on_a_link
from tests.testbed.simulation.helpers import simulate


@pytest.mark.parametrize("family", [IPV4, IPV6], ids=lambda each: each.name)
def test_each_destination_has_a_prefix_of_its_own_that_only_its_router_answers_for(family):
    destinations = Destinations(4, [3, 0, 21, 1])
    *prefixes, _ = family.all_prefixes(destinations)
    networks = [ip_network(format_prefix(each)) for each in prefixes]
    assert not any(a.overlaps(b) for a, b in combinations(networks, 2))
    assert networks == sorted(networks)
    for router in (0, 2, 3):
        blocks = [ip_network(format_prefix(b)) for b in family.further_blocks(destinations, router)]
        for prefix, network, owner in zip(prefixes, networks, destinations.owners, strict=False):
            host = ip_address(family.host_in(prefix))
            is_answered = any(host in block for block in blocks)
            assert host in network
            assert is_answered == (owner == router and network.num_addresses > 1)


def test_the_routers_on_a_link_share_a_network_that_no_other_link_has():
    def network(router, number):
        address = IPV4.on_link(router, number)
        assert is_on_a_link(address) and not is_on_a_link(IPV4.address(router))
        return ip_interface((address, IPV4.link_length)).network

    last = MAX_IPV4_LINKS - 1
    assert network(0, last) == network(999, last) != network(999, last - 1)


def test_a_simulation_loses_the_same_over_either_family(tmp_path):
    keys = {"policies": "pop", "traffic": "gateways:0", "prefixes": 2, "probes": 100}
    ipv6, ipv4 = (
        simulate(tmp_path / each, family=each, **keys).summary["arms"][0]
        for each in ("ipv6", "ipv4")
    )
    loss = "undelivered_per_failure"
    assert ipv4[loss] == pytest.approx(ipv6[loss], rel=0.1)
    assert ipv4["probes_agree"] and ipv4["lc_max_error"] < 1e-3

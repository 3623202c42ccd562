import ipaddress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.babel.wire import message as m
from agents.babel.wire import parser
from tests.agents.bench import encode_updates

SOURCE = m.LINK_LOCAL + (9).to_bytes(8)
ID = bytes.fromhex("0102030405060708")
ROUTER_ID_TLV = "060a 0000 0102030405060708"


def parse(text):
    return parser.parse(bytes.fromhex(text), SOURCE)


@st.composite
def adverts(draw):
    size = draw(st.sampled_from([4, 16]))
    address = bytes(draw(st.lists(st.sampled_from([0, 1, 32, 255]), min_size=size, max_size=size)))
    network = ipaddress.ip_network((address, draw(st.integers(0, 8 * size))), strict=False)
    prefix = m.parse_prefix(str(network))
    ids = [ID, ID[::-1]] + [x for x in [prefix[8:16]] if size == 16 and m.is_router_id(x)]
    return (
        prefix,
        draw(st.sampled_from(ids)),
        draw(st.integers(0, 65535)),
        draw(st.integers(0, 65534)),
    )


@given(st.lists(adverts(), max_size=60), st.sampled_from([None, bytes([10, 0, 0, 1])]))
def test_compressed_updates_come_back_whole(sent, ipv4_address):
    runs = encode_updates(sent, 4.0, ipv4_address, 200)
    received = [update for run in runs for update in parser.parse(run, SOURCE)]
    assert all(len(run) <= 200 for run in runs)
    assert [update[:4] for update in received] == sent
    for update in received:
        assert update.next_hop == (
            ipv4_address if ipv4_address and len(update.prefix) == 5 else SOURCE
        )


def test_host_routes_of_one_network_take_13_octets_each():
    hosts = [m.parse_prefix(f"2001:db8::200:0:0:{n}/128") for n in range(1, 11)]
    (run,) = encode_updates([(p, p[8:16], 0, 1) for p in hosts], 4, None, 1400)
    assert len(run) == 28 + 9 * 13


def test_bits_beyond_the_prefix_length_are_cleared():
    (update,) = parse(ROUTER_ID_TLV + "080c 0200 0c00 0190 0001 0060 2fff")
    assert m.format_prefix(update.prefix) == "2ff0::/12"


def test_an_ignored_update_still_sets_the_default_prefix():
    with_mandatory_sub_tlv = "0810 0280 2000 0190 0001 0060 20010db8 8000"
    (update,) = parse(ROUTER_ID_TLV + with_mandatory_sub_tlv + "080c 0200 3004 0190 0001 0060 0007")
    assert m.format_prefix(update.prefix) == "2001:db8:7::/48"


@pytest.mark.parametrize(
    "body",
    [
        "080c 0200 1000 0190 0001 0060 2001",  # no router-id
        ROUTER_ID_TLV + "080c 0200 3004 0190 0001 0060 0007",  # no default prefix
        ROUTER_ID_TLV + "080b 0100 0800 0190 0001 0060 0a",  # IPv4 without a next hop
        ROUTER_ID_TLV + "080a 0000 0000 0190 0001 0060",  # a finite wildcard
        ROUTER_ID_TLV + "080c 0900 1000 0190 0001 0060 2001",  # an unknown encoding
        "060a 0000 0000000000000000 080c 0200 1000 0190 0001 0060 2001",  # a router-id of zeros
        "0408 0000 0001 0064 8100",  # a mandatory sub-TLV
        "0408 0000 0001 0064 0205",  # a sub-TLV that overruns
        "0406 0000 0001",  # cut short
        "0902 0008",  # a wildcard request with a length
        "0a10 0210 0001 0000 0102030405060708 2001",  # a hop count of 0
        "6302 0000",  # an unknown type
    ],
)
def test_what_the_rfc_says_to_ignore_is_ignored(body):
    assert parse(body) == []


def test_padding_and_unknown_optional_sub_tlvs_are_skipped():
    assert parse("00 0102 0000 040b 7fff 0001 0064 00 7002abcd") == [m.Hello(False, 1, 1.0)]


@pytest.mark.parametrize("datagram", ["", "2a02", "2b020000", "2a030000", "2a020009 0000"])
def test_a_bad_header_gives_no_body(datagram):
    assert parser.packet_body(bytes.fromhex(datagram)) is None


def test_messages_are_equal_only_if_their_kind_and_every_field_are():
    hello = parse("00 0406 0000 0007 0064")
    assert hello == [m.Hello(False, 7, 1.0)]
    others = [m.Hello(True, 7, 1.0), m.Hello(False, 8, 1.0), m.Hello(False, 7, 1.0, 5), m.Ack(7)]
    assert hello[0] not in others and all(hello[0] != other for other in others)


def test_a_seqno_that_does_not_fit_is_refused_and_spills_into_no_other_field():
    with pytest.raises(OverflowError):
        encode_updates([(m.parse_prefix("2001:db8::/32"), ID, 1 << 16, 96)], 4.0, None, 1000)

"""What a map says of its routing beside the costs: areas, levels, gateways' metrics and transit.

These are attributes of links and routers, so any format can state them and a written map keeps
them.
"""

from collections.abc import Iterable
from ipaddress import IPv4Address
from typing import Final, NamedTuple

from topologies.errors import InputError
from topologies.link_marks import Attributes, is_true, number_in

# These are attributes of links.
OSPF_AREA: Final = "ospf_area"  # On a router, it is the area of its own address.
ISIS_LEVEL: Final = "isis_level"
LEVEL_2_COSTS: Final = "source_level_2_cost", "target_level_2_cost"
# These are attributes of routers.
NO_TRANSIT: Final = "no_transit"
GATEWAY_METRIC: Final = "gateway_metric"
GATEWAY_TYPE: Final = "gateway_type"
ADDRESS_FAMILY: Final = "address_family"  # That of the protocol which the map was read from.

BACKBONE: Final = "0.0.0.0"
LEVEL_1: Final = "1"
LEVEL_2: Final = "2"
BOTH_LEVELS: Final = "1-2"
DRAINED: Final = 65_535  # A router that is being drained gives its links this cost, or more.


class DefaultRoute(NamedTuple):
    """What a gateway announces. The lower of two is the better.

    A metric of type 1 adds to the cost of the path. One of type 2 counts before any path does.
    """

    type: int = 1
    metric: float = 0.0


def area_id(name: object) -> str:
    """Give an OSPF area its dotted name, as area 0 and area 0.0.0.0 are one."""
    text = _text(name)
    try:
        return str(IPv4Address(int(text) if text.isdecimal() else text))
    except ValueError:
        raise InputError(
            f"{text!r:.40} is no OSPF area, which is a number as 0 or 0.0.0.1"
        ) from None


def area_of(stated: Attributes) -> str | None:
    return area_id(stated[OSPF_AREA]) if _text(stated.get(OSPF_AREA)) else None


def level_of(stated: Attributes) -> str | None:
    level = _text(stated.get(ISIS_LEVEL))
    if level not in ("", LEVEL_1, LEVEL_2, BOTH_LEVELS):
        raise InputError(f"{ISIS_LEVEL} is {level!r:.40}; it takes 1, 2 or 1-2")
    return level or None


def family_of(routers: Iterable[Attributes]) -> str | None:
    stated = {_text(each.get(ADDRESS_FAMILY)).lower() for each in routers}
    return next((family for family in ("ipv4", "ipv6") if family in stated), None)


def carries_transit(stated: Attributes) -> bool:
    return not is_true(stated.get(NO_TRANSIT))


def default_route_of(stated: Attributes) -> DefaultRoute:
    kind = _text(stated.get(GATEWAY_TYPE)) or "1"
    metric = number_in(stated, GATEWAY_METRIC) if _text(stated.get(GATEWAY_METRIC)) else 0.0
    if kind not in ("1", "2") or metric is None or not 0 <= metric < 2**32:
        raise InputError(f"{GATEWAY_TYPE} takes 1 or 2, and {GATEWAY_METRIC} a number of 32 bits")
    return DefaultRoute(int(kind), metric)


def _text(value: object) -> str:
    """A table gives the number 1 as 1.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()

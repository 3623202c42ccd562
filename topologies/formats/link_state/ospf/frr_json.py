"""OSPF's advertisements as FRR prints them in JSON."""

import re
from collections.abc import Iterator
from typing import Any

from topologies.draft import node_id
from topologies.formats.json_text import parse
from topologies.formats.link_state.ospf import advertisement as lsa
from topologies.formats.link_state.ospf.advertisement import AdvertisedLink, Advertisement
from topologies.routing_marks import DefaultRoute


def advertisements(text: str) -> list[Advertisement]:
    # The answers to several commands follow each other.
    documents = re.sub(r"\}\s*\n\{", "},{", text[text.index("{") : text.rindex("}") + 1])
    return list(_inside(parse(f"[{documents}]"), ""))


def _inside(part: Any, area: str) -> Iterator[Advertisement]:
    """Find the advertisements, which FRR's releases nest in different ways."""
    if isinstance(part, list):
        for each in part:
            yield from _inside(each, area)
    elif isinstance(part, dict) and "advertisingrouter" in part:
        yield _advertisement(area, part)
    elif isinstance(part, dict):
        area = str(part.get("areaid", area))
        for key, each in part.items():
            yield from _inside(each, area or (key if re.fullmatch(r"[\d.]+", key) else ""))


def _advertisement(area: str, stated: dict[str, Any]) -> Advertisement:
    links = [_link(each) for each in stated.get("routerlinks", {}).values()]
    router = node_id(stated["advertisingrouter"])
    for each in stated.get("lsadescription", ()):
        ids = [each[key] for key in ("interfaceid", "neighborrouterid", "neighborinterfaceid")]
        cost = int(str(each["metric"]))
        links.append(AdvertisedLink.of_version_3(str(each["type"]), cost, router, ids))
    spellings = ("attachedrouter", "attachedrouters", "attchedrouters")
    return Advertisement(
        area,
        lsa.kind_of(str(stated.get("lsatype") or stated["type"])),
        node_id(stated["linkstateid"]),
        router,
        int(str(stated.get("lssequencenumber", 0))) or int(stated.get("lsaseqnumber", "0"), 16),
        int(str(stated.get("lsaage", stated.get("age")))) >= lsa.WITHDRAWN_AT,
        "lsatype" not in stated,
        links,
        [node_id(each) for key in spellings for each in stated.get(key, ())],
        _default(stated),
        lsa.has_router_bit(str(stated.get("options"))),
    )


def _link(stated: dict[str, Any]) -> AdvertisedLink:
    targets = "neighborrouterid", "designatedrouteraddress", "networkaddress"
    return AdvertisedLink(
        str(stated["linktype"]),
        str(next(filter(None, map(stated.get, targets)), None)),
        int(str(stated["tos0metric"])),
        str(stated.get("routerinterfaceaddress") or stated.get("networkmask")),
    )


def _default(stated: dict[str, Any]) -> DefaultRoute | None:
    is_version_2_default = (stated["linkstateid"], stated.get("networkmask")) == ("0.0.0.0", 0)
    if not is_version_2_default and stated.get("prefix") not in ("::", "::/0"):
        return None
    is_type_2 = str(stated.get("metrictype") or stated.get("bits")).startswith(("e2", "e-", "ef"))
    metric = stated.get("metric", stated.get("tos0metric", 0))
    return lsa.default_route(int(str(metric)), is_type_2=is_type_2)

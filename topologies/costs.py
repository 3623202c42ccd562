"""The numbers on a map's links: which attribute holds the costs, and what each link's is."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence

from topologies.errors import InputError, suggestion
from topologies.link_marks import MARKS, QUALITY_KEYS, Attributes, Qualities, number_in
from topologies.routing_marks import ISIS_LEVEL, LEVEL_2_COSTS, OSPF_AREA

COST_NAMES = ("weight", "cost", "etx", "metric")
BROKEN = math.inf

StatedLink = tuple[str, str, Attributes]
_IDENTIFIERS = ("", "id", "key", "index", "link_id", "edge_id", "networkx_key")
_KNOWN = (*MARKS, OSPF_AREA, ISIS_LEVEL, *LEVEL_2_COSTS)
_MOST_MENTIONED = 8


def cost_attribute(links: Sequence[StatedLink], weight: str | None) -> str | None:
    """Choose the attribute that holds the costs. `weight` is as for `read_map`."""
    names = {name for _, _, attributes in links for name in attributes}
    if names.intersection(QUALITY_KEYS):
        names.add("tq")
    if weight is None:
        return next((name for name in (*COST_NAMES, "tq") if name in names), None)
    if weight.lower() == "none":
        return None
    if weight.lower() not in names:
        hint = suggestion(weight, names) or f" (they have: {', '.join(sorted(names)) or 'none'})"
        raise InputError(f"no link has the attribute {weight!r}{hint}")
    return weight.lower()


def link_costs(
    links: Sequence[StatedLink], name: str | None, qualities: Qualities, changes: Counter[str]
) -> list[float]:
    if name is None:
        return [1.0] * len(links)
    if name == "tq":
        for link in links:
            for key in QUALITY_KEYS:
                stated_cost(key, *link)  # It refuses a quality that is no number.
        stated = [qualities.cost(attributes) for _, _, attributes in links]
    else:
        stated = [stated_cost(name, *link) for link in links]
    usable = [cost for cost in stated if cost and cost != BROKEN] or [1.0]
    # Freifunk maps give no quality for cables and tunnels, which lose nothing.
    typical = 1.0 if name == "tq" else statistics.median(usable)
    least = min(usable)
    changes[f"gave {{}} link(s) without a cost the cost {typical:g}"] += stated.count(None)
    changes[f"raised {{}} zero cost(s) to {least:g}"] += stated.count(0)
    return [typical if cost is None else cost or least for cost in stated]


def link_capacities(
    links: Sequence[StatedLink], attribute: str, changes: Counter[str]
) -> list[float]:
    name = cost_attribute(links, attribute) or ""
    stated = [number_in(attributes, name) for _, _, attributes in links]
    for (source, target, attributes), size in zip(links, stated, strict=True):
        if attributes.get(name) not in (None, "") and not (size and 0 < size < 1e300):
            raise InputError(
                f"the link {source}–{target} has the {name} {attributes[name]!r:.40}; "
                "a capacity must be a number above 0"
            )
    typical = statistics.median([size for size in stated if size] or [1.0])
    changes[f"gave {{}} link(s) without a capacity the capacity {typical:g}"] += stated.count(None)
    return [size or typical for size in stated]


def unused_numbers(links: Sequence[StatedLink], used: set[str | None]) -> list[str]:
    """Make a note of the numeric attributes that might have been meant as costs, if any."""
    stated = Counter[str]()
    numeric = Counter[str]()
    nonzero = set()
    for _, _, attributes in links:
        for name in attributes.keys() - used:
            stated[name] += attributes[name] not in (None, "")
            if (number := number_in(attributes, name)) is not None:
                numeric[name] += 1
                nonzero |= {name} if number else set()
    names = sorted(n for n in nonzero - {*_IDENTIFIERS, *_KNOWN} if 2 * numeric[n] > stated[n])
    if not names:
        return []
    listed = ", ".join(f"{name!r:.40}" for name in names[:_MOST_MENTIONED])
    more = ", …" if len(names) > _MOST_MENTIONED else ""
    return [f"the links' {listed}{more} went unused (--weight takes one for the cost)"]


def stated_cost(name: str, source: str, target: str, attributes: Attributes) -> float | None:
    value = attributes.get(name)
    word = value.strip().lower() if isinstance(value, str) else value
    if word in (None, "") or word != word:
        return None
    if word in ("inf", "infinite", "infinity"):
        return BROKEN
    number = number_in(attributes, name)
    if number is None or number < 0:
        raise InputError(
            f"the link {source}–{target} has the {name} {value!r:.40}, which is no cost; "
            "--weight none ignores costs"
        )
    return number if number < 1e300 else BROKEN

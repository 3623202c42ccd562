"""Says what a run failed, and where and by which code it was measured."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from analysis.network.splits import weak_spots
from analysis.phrases import count
from analysis.record.parts import Installation, Part
from analysis.record.run_record import RunRecord
from analysis.serial import IF_ANY
from analysis.tuning.intervals import shortest_path_load
from topologies import Topology

_NAMED = 8


@dataclass(frozen=True)
class Origin:
    """A version and a host, with the number of parts that they measured."""

    parts: int
    loadmesh: str
    kernel: str
    cores: int
    code: str | None = None
    host: str | None = None
    core: str | None = field(default=None, metadata=IF_ANY)


def failure_label(topology: Topology, name: str) -> str:
    """Put the routers' labels for their ids in a name such as `4~29`."""
    if name in topology.index:
        return topology.label(name)
    whole = re.fullmatch(r"(port|segment):(.*)([~>])(.*)", name)
    if whole and {whole[2], whole[4]} <= topology.index.keys():
        first, second = map(topology.label, whole.group(2, 4))
        if whole[1] == "port":
            return f"the port of {first} towards {second}"
        return f"the segment of {first} and {second}"
    words = re.split(r"(#\d+(?:\+|$)|[+~>])", name)
    routers = [word for word in words[::2] if word]
    if not all(word in topology.index for word in routers):
        return topology.label(name)
    if not any(word in topology.labels for word in routers):
        return name  # This is how the user would write it.
    joints = {"+": " and ", "~": " – ", ">": " to "}
    words[::2] = map(topology.label, words[::2])
    words[1::2] = (joints.get(each) or " " + each.replace("+", " and ") for each in words[1::2])
    return "".join(words)


def describe_failures(record: RunRecord) -> str:
    """Name the failures. If they are single routers, say how they rank among all routers."""
    topology = record.topology
    names = [failure_label(topology, failure.name) for failure in record.failures]
    if not names:
        return ""
    if record.is_mix:
        return _describe_mix(record)
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    if record.map_changes:
        return f"Played, one at a time: {'; '.join(names[:_NAMED])}{more}."
    text = f"Failed, one at a time: {'; '.join(names[:_NAMED])}{more}."
    targets = [{(e.routers, e.links) for e in failure.events} for failure in record.failures]
    failed = {rs[0] for each in targets for rs, ks in each if len(each) == len(rs) == 1 and not ks}
    if len(failed) < len(names):
        return text
    load = shortest_path_load(topology, record.demand).at_stake(record.demand).round(6)
    busier = {int(r) for r in np.flatnonzero(load > min(load[r] for r in failed))} - failed
    if not busier:
        return f"{text} No other router forwards more traffic."
    ranks = sorted(1 + int((load > load[router]).sum()) for router in failed)
    span = f"ranks {ranks[0]} to {ranks[-1]}" if ranks[0] < ranks[-1] else f"rank {ranks[0]}"
    cut = len(busier & weak_spots(topology).routers.keys())
    text += f" By traffic forwarded, that is {span} of {len(load)}."
    if cut:
        text += (
            f" Of the {len(busier)} that were passed over, {cut} would split the map by failing."
        )
    return text


def _describe_mix(record: RunRecord) -> str:
    kinds = Counter(each.kind for each in record.failures)
    share = record.scenario.link_share
    link_failures = record.planned.link_failures
    has_switch = any(len(each.links) > 1 for each in link_failures)
    links = "links, ports and segments," if has_switch else "links"
    text = (
        f"Failed, one at a time: {kinds['links']} of {len(link_failures)} {links} and "
        f"{kinds['routers']} of {len(record.topology.nodes)} routers. In the mix, links weigh "
        f"{share:.0%} and routers {1 - share:.0%}."
    )
    if any(failure.chance < 1 for failure in record.failures):
        text += " Costly failures were more likely to be drawn, and weigh less to make up for that."
    return text


def origins(record: RunRecord, parts: Iterable[Part]) -> list[Origin]:
    planned = record.planned
    # Release 1d90828 wrote these only once, into the manifest.
    unrecorded = Installation(loadmesh=planned.version, kernel=planned.kernel, cores=planned.cores)
    found = Counter(part.facts.origin or unrecorded for part in parts)
    return [Origin(count, **dict(origin)) for origin, count in found.items()]


def describe_origin(origin: Origin) -> str:
    code = f" (code {origin.code})" if origin.code else ""
    host = f"{origin.host}, " if origin.host else ""
    core = f", with the {origin.core} routing core" if origin.core else ""
    return (
        f"{count(origin.parts, 'part')} by loadmesh {origin.loadmesh}{code} on {host}"
        f"Linux {origin.kernel}, {count(origin.cores, 'core')}{core}"
    )

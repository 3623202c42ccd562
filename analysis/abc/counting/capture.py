"""Counts the distinct flows in a capture file."""

import contextlib
import ipaddress
import sys
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import IO, NamedTuple

from agents.abc.flows import FEATURES, FlowKeys
from agents.abc.sketch import DEFAULT_PRECISION, MAX_PRECISION, MIN_PRECISION, Sketch
from analysis.abc.counting.link_layers import CUT_SHORT, LINK_LAYERS
from analysis.abc.counting.pcap import DamagedCaptureError, frames
from topologies import InputError, packing
from topologies.sources import naming_the_source

_BABEL = "Babel"
_OWN = "own address"
_MOST_KINDS_NAMED = 12
_WITH_OWN_TRAFFIC = FlowKeys()


class _Count(NamedTuple):
    sketch: Sketch
    packets: int
    counted: int
    warnings: list[str]


class CaptureCount(_Count):
    """What `count_capture` returns.

    Attributes:
        sketch: The counter. Its `estimate` is the number of distinct flows.
        packets: The packets in the file.
        counted: Those that were counted.
        warnings: What was damaged, and what was skipped other than Babel and the router's own.
        skipped: How many packets were not counted, by kind. It is no item of the tuple.

    >>> from scapy.all import IP, wrpcap
    >>> from loadmesh import abc
    >>> wrpcap("three.pcap", [IP(src="192.0.2.1", dst=f"192.0.2.{n}") for n in (2, 3, 2)])
    >>> abc.count_capture("three.pcap", own=["192.0.2.3"]).counted
    2
    """

    skipped: Mapping[str, int] = MappingProxyType({})


def count_capture(
    path: str | Path,
    *,
    features: Collection[str] = (),
    own: Collection[str] = (),
    precision: int = DEFAULT_PRECISION,
) -> CaptureCount:
    """Count the distinct flows in a packet capture.

        ABC = the number of distinct (source, destination, features) among the packets

    Args:
        path: A pcap or pcapng file, perhaps packed by gzip, bzip2 or xz, or `-` for standard
            input.
        features: "protocol", "port" or both, to tell flows apart by these too.
        own: Packets from or to these addresses are left out.
        precision: The precision of the `Sketch`.

    Returns:
        The count, with the numbers of packets and any warnings.

    Source:
        Ozkaya et al., "Active Betweenness Cardinality: Algorithms and Applications".

    >>> from scapy.all import IP, wrpcap
    >>> from loadmesh import abc
    >>> wrpcap("three.pcap", [IP(src="192.0.2.1", dst=f"192.0.2.{n}") for n in (2, 3, 2)])
    >>> round(abc.count_capture("three.pcap").sketch.estimate)
    2
    """
    keys = FlowKeys(features, check_options(features, own, precision))
    with naming_the_source(path), contextlib.ExitStack() as stack:
        try:
            raw = (
                sys.stdin.buffer if str(path) == "-" else stack.enter_context(Path(path).open("rb"))
            )
        except OSError as error:
            raise InputError(error.strerror or str(error)) from None
        return _count(packing.unpacked(raw)[0], keys, Sketch(precision))


def check_options(features: Collection[str], own: Collection[str], precision: int) -> list[bytes]:
    """Check the options of a count, and return the addresses of `own`, packed."""
    if not set(features) <= set(FEATURES):
        raise InputError(f"the features are {' and '.join(FEATURES)}, not {', '.join(features)}")
    if not MIN_PRECISION <= precision <= MAX_PRECISION:
        raise InputError(f"the precision must be from {MIN_PRECISION} to {MAX_PRECISION}")
    try:
        return [ipaddress.ip_address(address).packed for address in own]
    except ValueError as error:
        raise InputError(str(error)) from None


def _count(file: IO[bytes], keys: FlowKeys, sketch: Sketch) -> CaptureCount:
    packets = 0
    skipped = Counter[str]()
    warnings = []
    try:
        for link_type, data, start, end in frames(file):
            packets += 1
            try:
                layer = LINK_LAYERS.get(link_type)
                found = layer(data, start) if layer else f"link type {link_type}"
            except IndexError:
                found = CUT_SHORT
            if isinstance(found, str):
                skipped[found] += 1
            elif key := keys(data, found, end):
                sketch.add(key)
            else:
                skipped[_why_left_out(data, found, end)] += 1
    except (DamagedCaptureError, *packing.DAMAGE) as error:
        reason = "the file is cut short" if isinstance(error, EOFError) else error
        warnings.append(f"{reason}: the count is of the first {packets:,} packets")
    if skipped.total() == packets > 0 and all(kind.startswith("link type") for kind in skipped):
        raise InputError(
            f"{min(skipped)} is none of Ethernet, Linux cooked, raw IP, PPP, 802.11 and radiotap"
        )
    if unread := Counter({kind: n for kind, n in skipped.items() if kind not in (_BABEL, _OWN)}):
        kinds = [f"{n:,} {kind}" for kind, n in unread.most_common(_MOST_KINDS_NAMED)]
        more = "; …" if len(unread) > len(kinds) else ""
        warnings.append(f"{unread.total():,} packets were skipped: {'; '.join(kinds)}{more}")
    count = CaptureCount(sketch, packets, packets - skipped.total(), warnings)
    count.skipped = dict(skipped.most_common())
    return count


def _why_left_out(data: bytes, start: int, end: int) -> str:
    if end - start < 20 or (data[start] >> 4 == 6 and end - start < 40):
        return CUT_SHORT
    if data[start] >> 4 not in (4, 6):
        return "of no IP version"
    return _OWN if _WITH_OWN_TRAFFIC(data, start, end) else _BABEL

"""Where a repair's time and bytes go: `best` beside BFD and babeld, on the virtual clock.

The three busiest links and the three busiest routers fail.
"""

import argparse
import logging
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

from agents.babel.wire import message as m
from agents.babel.wire.parser import packet_body
from agents.centrality.exchange.wire import TLV_TYPE
from analysis import Results
from analysis.explanation.messages import frames_in
from analysis.network.frames import udp_payload
from analysis.phrases import amount, with_interval
from scripts.benchmarks.tables import markdown, measured

_TOP: Final = {"failures": "links:top:3,top:3", "repeats": 2, "clock": "virtual"}
_BFD: Final = {"daemons": "ospf-bfd", "policies": "uniform", "timers": {"hello": 0.05}}
_RATES: Final = 2000, 8000
_WATCHED: Final = 36  # These seconds hold whole cycles of updates, and all that a repair sends.
_HEADERS: Final = "the headers of packets"
_REST: Final = "hellos, IHUs and probes"
_KINDS: Final = {
    m.UPDATE: "updates and retractions",
    m.ROUTER_ID: "updates and retractions",
    m.NEXT_HOP: "updates and retractions",
    m.ROUTE_REQUEST: "requests",
    m.SEQNO_REQUEST: "requests",
    TLV_TYPE: "load centrality",
}


def time_table(source: str, folder: Path) -> str:
    keys = _TOP | {"maps": source}
    runs = {"OSPF and BFD at 50 ms": measured(keys | _BFD, folder / "bfd")}
    for rate in _RATES:
        run = measured(keys | {"policies": "best", "probes": rate}, folder / f"best-{rate}")
        runs[f"`best`, with {rate:,} packets/s flowing"] = run
    bfd, *_ = runs.values()
    rows = []
    for name, run in runs.items():
        arm = run.result.baseline
        row = run.arms.iloc[0]
        parts = (row[f"{part}_path_seconds"] / arm.trials for part in ("detection", "repair"))
        ratio = arm.undelivered.path_seconds / bfd.result.baseline.undelivered.path_seconds
        loss = with_interval(arm.undelivered.per_failure)
        packets = amount(arm.cost.control_packets_per_second)
        rows.append([name, loss, *map(amount, parts), f"{ratio:.2f}", packets])
    header = ["routing", "loss to a failure", "until it is noticed", "after that", "against BFD"]
    return markdown([*header, "packets/s"], rows)


def bytes_table(source: str, folder: Path) -> str:
    """Give the kB that a failure adds: what is sent after it, less what was sent before."""
    keys = _TOP | {"maps": source}
    chosen = measured(keys | {"backend": "sim", "clock": "real"}, folder / "chosen")
    keys |= {"failures": "none", "timelines": list(_timelines(chosen)), "capture": True}
    arms = {"`best`": "loadmesh:best", "tuned babeld": "babeld-tuned:uniform"}
    added = []
    for daemon, policy in (arm.split(":") for arm in arms.values()):
        run = measured(keys | {"daemons": daemon, "policies": policy}, folder / daemon)
        added.append(_added_bytes(run))
    kinds = [*dict.fromkeys(_KINDS.values()), _REST, _HEADERS]
    rows = [[kind, *(f"{each[kind] / 1000:z.0f}" for each in added)] for kind in kinds]
    rows.append(["all", *(f"{sum(each.values()) / 1000:.0f}" for each in added)])
    return markdown(["kB", *arms], rows)


def _timelines(chosen: Results) -> Iterator[dict[str, Any]]:
    """Put each failure between two events that change nothing, so that the capture is longer."""
    for failure in chosen.record.failures:
        name = failure.name
        place = {"links": [name.split("~")]} if "~" in name else {"routers": [name]}
        before = place | {"at": 0, "action": "restore"}
        strikes = [place | {"at": at, "action": "silence"} for at in (_WATCHED, 2 * _WATCHED)]
        yield {"name": name, "events": [before, *strikes]}


def _added_bytes(run: Results) -> Counter[str]:
    record = run.record
    ports = record.ports(0)
    names = ports.names(record.topology)
    added: Counter[str] = Counter()
    for trial in record.trials:
        state = record.links.state(after=record.failures[trial.failure].events)
        working = {
            names[each] for each in ports.heard(state) if each[0] not in state.failed_routers
        }
        capture = record.capture_of(0, trial.number)
        assert capture
        for time, port, frame in frames_in(capture):
            if port in working and 0 < time <= 2 * _WATCHED:
                for kind, octets in _parts_of(frame):
                    added[kind] += octets if time > _WATCHED else -octets
    return Counter({kind: octets // len(record.trials) for kind, octets in added.items()})


def _parts_of(frame: bytes) -> Iterator[tuple[str, int]]:
    body = packet_body(udp_payload(frame, m.PORT)) or b""
    yield _HEADERS, len(frame) - len(body)
    while body:
        length = 2 + body[1] if body[0] else 1
        yield _KINDS.get(body[0], _REST), length
        body = body[length:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--out", type=Path, required=True, help="the runs in it can be resumed")
    options = parser.parse_args()
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    print(bytes_table(options.map, options.out), end="\n\n", flush=True)
    print(time_table(options.map, options.out))


if __name__ == "__main__":
    main()

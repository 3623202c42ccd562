"""The options of `loadmesh tune`, and what it prints."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from testbed.cli.common import given, print_json, print_table
from testbed.cli.options import (
    POLICY_NAMES,
    ColumnsOption,
    EncodingOption,
    FormatOption,
    HelloOption,
    JsonOption,
    MapArgument,
    MediumOption,
    TrafficOption,
    WeightOption,
    one_of,
)
from topologies import read_map

if TYPE_CHECKING:
    from analysis.tuning import Tuning

_ASSUMED_HELLO = (
    "Assuming that the routers now send a hello every {:g} s. babeld and BIRD take 4 s unless they "
    "are told otherwise; give your interval with --hello."
)


def tune(
    source: MapArgument,
    policy: Annotated[
        str,
        Option(
            help="How to share out the hellos. Under pop, busier routers send more; "
            "`loadmesh run --help` explains local, detour, uniform and offline-METRIC.",
            autocompletion=one_of(*POLICY_NAMES),
        ),
    ] = "pop",
    hello: HelloOption = None,
    medium: MediumOption = None,
    traffic: TrafficOption = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Write a report, and files for babeld, BIRD and FRR, to a new folder. If the map "
            "names interfaces, as a folder of dumps does, they include fragments for your own.",
        ),
    ] = None,
    weight: WeightOption = None,
    map_format: FormatOption = None,
    columns: ColumnsOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Work out each router's hello interval from a map, and the gain to expect.

    Neighbours notice that a router has died when its periodic hello messages stop. Giving more of
    the hellos to the routers that carry most traffic cuts the loss, at no extra cost in packets.
    """
    import numpy as np

    from analysis.record import storage
    from analysis.record.demand import read_demand
    from analysis.record.ports import Ports
    from analysis.tuning import Tuning, check_size, hello_intervals, predicted_gain
    from testbed.cli.progress import showing_progress
    from testbed.scenario.links.media import assign_media
    from testbed.scenario.reader import validate

    if out:
        storage.refuse_existing(out)
    options = given(timers=given(hello=hello), links=given(medium=medium))
    scenario = validate({"maps": source, "policies": policy} | options)
    policy, timers = scenario.policies[0], scenario.timers.babel
    whole_map = read_map(
        source, weight=weight, encoding=encoding, format=map_format, columns=columns
    )
    network, media = assign_media(whole_map.largest_component(), scenario.links)
    check_size(network)
    if network.notes:
        print("; ".join(network.notes), file=sys.stderr)
    if network.interfaces and hello is None:
        print(_ASSUMED_HELLO.format(timers.hello), file=sys.stderr)
    ports, demand = Ports(network, media, as_named=medium is None), None
    if traffic:
        weights = np.ones(len(network.nodes))
        demand = read_demand(traffic, network, weights, whole_map, encoding).relative()
    with showing_progress("working out the intervals"):
        intervals = hello_intervals(network, policy, timers, demand, ports=ports)
        gain = predicted_gain(network, intervals, timers, demand, ports)
        tuning = Tuning(network, ports, policy, timers, intervals, gain)
        if out:
            _write_folder(out, tuning)
    print_json(_as_json(tuning)) if as_json else _print(tuning, out)


def _write_folder(folder: Path, tuning: "Tuning") -> None:
    from analysis.report.tuning_report import write_tuning_report
    from testbed.cli.tune.timer_export import write_timer_files

    write_tuning_report(folder, tuning, write_timer_files(folder, tuning))


def _as_json(tuning: "Tuning") -> dict[str, Any]:
    from analysis.tuning import without_detour

    nodes = tuning.topology.nodes
    routers, links = without_detour(tuning.topology)
    return {
        "policy": tuning.policy,
        "hello": dict(zip(nodes, tuning.means, strict=True)),
        "link_hello": {
            node: {nodes[other]: seconds for other, seconds in tuning.by_neighbour(router).items()}
            for router, node in enumerate(nodes)
        },
        "interface_hello": {node: tuning.by_interface(router) for router, node in enumerate(nodes)},
        "predicted_loss_reduction": tuning.gain,
        "routers_without_detour": [nodes[router] for router in routers],
        "links_without_detour": [[nodes[a], nodes[b]] for a, b in links],
    }


def _print(tuning: "Tuning", out: Path | None) -> None:
    network = tuning.topology
    rows = sorted(zip(tuning.means, network.nodes, tuning.intervals, strict=True))
    print_table(
        ["router", "label", "interfaces", "hello (s)", "fastest (s)"],
        (
            [
                node,
                network.labels.get(node, ""),
                len(own),
                f"{mean:.2f}",
                f"{min(own.values()):.2f}",
            ]
            for mean, node, own in rows
        ),
    )
    if tuning.gain is not None:
        print(f"Predicted loss reduction from these timers: {tuning.gain:.1%} (by a rough model)")
    if out:
        print(f"Report, with the steps to apply them: {out / 'report.html'}")

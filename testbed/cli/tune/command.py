"""The options of `loadmesh tune`, and what it prints."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from testbed.cli.common import given, print_json, print_notes, print_table
from testbed.cli.options import (
    POLICY_NAMES,
    HelloOption,
    JsonOption,
    MapArgument,
    MapOptions,
    MediumOption,
    TrafficOption,
    one_of,
)

if TYPE_CHECKING:
    from analysis.tuning.advice import Tuning

_ASSUMED_HELLO = (
    "Assuming that the routers now send a hello every {:g} s. babeld and BIRD take 4 s unless they "
    "are told otherwise; give your interval with --hello."
)


@dataclass(frozen=True)
class _Options:
    policy: Annotated[
        str,
        Option(
            help="How to share out the hellos. Under pop, busier routers send more. detour gains "
            "more, and also when links fail. FILE.py is a policy of your own. `loadmesh run "
            "--help` explains the others.",
            autocompletion=one_of(*POLICY_NAMES),
        ),
    ] = "pop"
    hello: HelloOption = None
    update: Annotated[
        float | None,
        Option(
            help="The interval between full updates to write into the files, in seconds. Without "
            "it, fragments leave yours as it is."
        ),
    ] = None
    medium: MediumOption = None
    traffic: TrafficOption = None
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Write a report, and files for babeld, BIRD and FRR, to a new folder. "
            "For OSPF and IS-IS they set BFD. "
            "For a folder of dumps they include fragments for your own.",
        ),
    ] = None


def tune(
    source: MapArgument, options: _Options, reading: MapOptions, as_json: JsonOption = False
) -> None:
    """Work out each router's hello interval from a map, and the gain to expect.

    A router notices a dead link or neighbour when periodic hello messages stop. Giving more of
    the hellos to the links that carry most traffic cuts the loss, at no extra cost in packets.
    """
    from analysis.record import storage
    from testbed.cli.progress import showing_progress

    if options.out:
        storage.refuse_existing(options.out)
    with showing_progress("working out the intervals"):
        tuning = _work_out(source, options, reading)
        if options.out:
            with storage.whole_or_not_at_all(options.out):
                _write_folder(options.out, tuning, options.update)
    print_json(_as_json(tuning)) if as_json else _print(tuning, options.out)


def _work_out(source: str, options: _Options, reading: MapOptions) -> "Tuning":
    import numpy as np

    from analysis.network.demand import read_demand
    from analysis.network.ports import Ports
    from analysis.network.run_map import RunMap
    from analysis.tuning.advice import tune_map
    from analysis.tuning.intervals import check_size
    from testbed.scenario.media import lay_links
    from testbed.scenario.reader import validate

    keys = given(timers=given(hello=options.hello, update=options.update))
    keys |= given(links=given(medium=options.medium))
    scenario = validate({"maps": source, "policies": options.policy} | keys)
    chosen = scenario.policy(scenario.policies[0])
    timers = scenario.timers.babel
    whole_map = reading.read(source)
    run_map = lay_links(whole_map.largest_component(), scenario.links)
    network = run_map.topology
    check_size(network)
    print_notes(network.notes)
    if network.names_interfaces and options.hello is None:
        print(_ASSUMED_HELLO.format(timers.hello), file=sys.stderr)
    merged = run_map.without_parallel_links()
    if network.states_both_costs and options.medium is None:
        # A link-state database knows which neighbours share an interface.
        merged = RunMap(merged.topology, [link.cheapest.medium for link in network.links])
    ports = Ports(merged, as_named=options.medium is None)
    demand = None
    if options.traffic:
        weights = np.ones(len(network.nodes))
        demand = read_demand(options.traffic, network, weights, whole_map, reading.encoding)
    return tune_map(
        network, ports, chosen, timers, demand and demand.relative(), scenario.link_share
    )


def _write_folder(folder: Path, tuning: "Tuning", update: float | None) -> None:
    from analysis.report.tuning_report import write_tuning_report
    from testbed.cli.tune.timer_export import write_timer_files

    write_tuning_report(folder, tuning, write_timer_files(folder, tuning, update), update)


def _as_json(tuning: "Tuning") -> dict[str, Any]:
    from analysis.tuning.stakes import without_detour

    nodes = tuning.topology.nodes
    prediction = tuning.prediction
    worst = prediction.worst_case
    routers, links = without_detour(tuning.topology)
    return {
        "policy": tuning.policy,
        "hello": dict(zip(nodes, tuning.means, strict=True)),
        "link_hello": {
            node: {nodes[other]: seconds for other, seconds in tuning.by_neighbour(router).items()}
            for router, node in enumerate(nodes)
        },
        "interface_hello": {node: tuning.by_interface(router) for router, node in enumerate(nodes)},
        "predicted_loss_reduction": prediction.bypassed_routers,
        "predicted_reduction": {
            "mix": prediction.mix,
            "links": prediction.links,
            "routers": prediction.routers,
        },
        "worst_case": worst
        and {"failure": "~".join(nodes[each] for each in worst.routers), "factor": worst.factor},
        "slowest_repair_factor": prediction.slowest_repair,
        "hello_budget_excess": tuning.budget_excess,
        "advice": "apply" if prediction.is_worth_applying else "keep",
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
    print(tuning.verdict, *tuning.details, sep="\n")
    if tuning.policy == "pop" and tuning.prediction.mix is not None:
        print("pop is made for routers that fail. --policy detour also allows for links.")
    if out:
        print(f"Report, with the steps to apply them: {out / 'report.html'}")

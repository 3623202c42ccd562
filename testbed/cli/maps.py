"""`loadmesh topology` and `tune`."""

import fnmatch
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from testbed.cli.common import given, print_json, print_table
from testbed.cli.options import (
    MAP_HELP,
    POLICY_NAMES,
    EncodingOption,
    HelloOption,
    JsonOption,
    MapArgument,
    MediumOption,
    TrafficOption,
    WeightOption,
    complete_map,
    one_of,
)
from topologies import InputError, Topology, catalogue_names, read_map
from topologies.link_marks import RADIO

_PICTURES = (".svg", ".pdf", ".png")


def topology(
    source: Annotated[
        str | None,
        Argument(help=f"{MAP_HELP} With --list, a part of a name.", autocompletion=complete_map),
    ] = None,
    list_names: Annotated[bool, Option("--list", help="List the maps that are built in.")] = False,
    draw: Annotated[
        Path | None, Option(help="Draw the map in a new .svg, .pdf or .png file.")
    ] = None,
    convert: Annotated[
        Path | None, Option(help="Write the map to a new .json (NetJSON), .graphml or .csv file.")
    ] = None,
    weight: WeightOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """List, describe, draw or convert network maps."""
    if list_names or source is None:
        pattern = f"*{(source or '').lower()}*"
        names = [name for name in catalogue_names() if fnmatch.fnmatch(name.lower(), pattern)]
        print_json({"maps": names}) if as_json else print("\n".join(names))
        return
    network = read_map(source, weight=weight, encoding=encoding)
    _write_files(network, draw, convert)
    components, costs = network.components(), [link.cost for link in network.links]
    facts = {
        "name": network.name,
        "nodes": len(network.nodes),
        "links": len(network.links),
        "components": len(components),
        "largest_component": len(components[0]),
        "max_degree": max(map(len, network.adjacency)),
        "weight": network.weight,
        "min_cost": min(costs),
        "max_cost": max(costs),
        "radio_links": sum(medium == RADIO for medium in network.media.values()) // 2,
        "segment_links": sum(medium != RADIO for medium in network.media.values()) // 2,
        "gateways": list(network.gateways),
        "demands": len(network.demands),
        "nodes_with_coordinates": len(network.positions),
        "notes": list(network.notes),
    }
    if as_json:
        print_json(facts)
        return
    print(f"{network.name}: {len(network.nodes):,} nodes, {len(network.links):,} links")
    print(
        f"largest degree {facts['max_degree']}; {len(network.positions):,} nodes have coordinates"
    )
    spread = f"from {network.weight!r}, {min(costs):g} to {max(costs):g}"
    print(f"link costs: {spread if network.weight else 'equal'}")
    if network.media:
        print(
            f"marked for --medium map: {facts['radio_links']:,} radio links, and "
            f"{facts['segment_links']:,} on switched segments"
        )
    if network.gateways or network.demands:
        print(f"for --traffic: {len(network.gateways):,} gateways, {facts['demands']:,} demands")
    if notes := network.largest_component().notes:
        print("; ".join(notes))


def _write_files(network: Topology, draw: Path | None, convert: Path | None) -> None:
    from analysis.record import storage
    from testbed.cli.progress import showing_progress
    from topologies.export import WRITERS

    for path, suffixes in ((draw, _PICTURES), (convert, tuple(WRITERS))):
        if path:
            storage.refuse_existing(path)
            if path.suffix.lower() not in suffixes:
                raise InputError(f"{path}: the name must end in one of {', '.join(suffixes)}")
    if draw:
        from analysis.report.figures import map_figure, style
        from analysis.tuning import shortest_path_load

        with showing_progress("drawing the map"), style.styled():
            points = map_figure.layout(network)
            figure = map_figure.draw_map(
                network, points, shortest_path_load(network).router, "load centrality"
            )
            storage.write_file(draw, style.render(figure, draw.suffix.lower()[1:]))
    if convert:
        storage.write_file(convert, WRITERS[convert.suffix.lower()](network))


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
            help="Write configuration files for babeld, BIRD and FRR to a new folder.",
        ),
    ] = None,
    weight: WeightOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Work out each router's hello interval from a map, and the gain to expect.

    Neighbours notice that a router has died when its periodic hello messages stop. Giving more of
    the hellos to the routers that carry most traffic cuts the loss, at no extra cost in packets.
    """
    import numpy as np

    from analysis.record.demand import read_demand
    from analysis.record.ports import Ports
    from analysis.tuning import check_size, hello_intervals, mean_interval, predicted_gain
    from testbed.cli.progress import showing_progress
    from testbed.cli.timer_export import write_timer_files
    from testbed.scenario.links.media import assign_media
    from testbed.scenario.reader import validate

    options = given(timers=given(hello=hello), links=given(medium=medium))
    scenario = validate({"maps": source, "policies": policy} | options)
    policy, timers = scenario.policies[0], scenario.timers.babel
    whole_map = read_map(source, weight=weight, encoding=encoding)
    network, media = assign_media(whole_map.largest_component(), scenario.links)
    check_size(network)
    if network.notes:
        print("; ".join(network.notes), file=sys.stderr)
    nodes, ports, demand = network.nodes, Ports(network, media), None
    if traffic:
        demand = read_demand(traffic, network, np.ones(len(nodes)), whole_map, encoding).relative()
    with showing_progress("working out the intervals"):
        intervals = hello_intervals(network, policy, timers, demand, ports=ports)
        gain = predicted_gain(network, intervals, timers, demand, ports)
    means = [mean_interval(own) for own in intervals]
    if out:
        write_timer_files(out, network, ports, intervals, timers.update)
    if as_json:
        by_link = [
            {nodes[neighbour]: own[port.number] for neighbour, port in towards.items()}
            for own, towards in zip(intervals, ports.towards, strict=True)
        ]
        print_json(
            {
                "policy": policy,
                "hello": dict(zip(nodes, means, strict=True)),
                "link_hello": dict(zip(nodes, by_link, strict=True)),
                "predicted_loss_reduction": gain,
            }
        )
        return
    print_table(
        ["router", "label", "interfaces", "hello (s)", "fastest (s)"],
        (
            [
                node,
                network.labels.get(node, ""),
                len(links),
                f"{mean:.2f}",
                f"{min(links.values()):.2f}",
            ]
            for mean, node, links in sorted(zip(means, nodes, intervals, strict=True))
        ),
    )
    if gain is not None:
        print(f"Predicted loss reduction from these timers: {gain:.1%} (by a rough model)")

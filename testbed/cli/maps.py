"""`loadmesh topology`."""

import fnmatch
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from testbed.cli.common import (
    check_new_file,
    check_new_picture,
    print_json,
    print_notes,
    write_picture,
)
from testbed.cli.options import (
    MAP_HELP,
    JsonOption,
    MapOptions,
    complete_map,
)
from topologies import Topology, catalogue_names
from topologies.catalogue import size_of
from topologies.link_marks import RADIO, SEGMENT


def topology(
    source: Annotated[
        str | None,
        Argument(help=f"{MAP_HELP} With --list, a part of a name.", autocompletion=complete_map),
    ] = None,
    list_names: Annotated[
        bool, Option("--list", help="List the built-in maps, with their sizes.")
    ] = False,
    *,
    draw: Annotated[
        Path | None, Option(help="Draw the map in a new .svg, .pdf or .png file.")
    ] = None,
    convert: Annotated[
        Path | None, Option(help="Write the map to a new .json (NetJSON), .graphml or .csv file.")
    ] = None,
    reading: MapOptions,
    as_json: JsonOption = False,
) -> None:
    """List, describe, draw or convert network maps."""
    if list_names or source is None:
        _list_maps(source or "", as_json)
        return
    network = reading.read(source)
    _write_files(network, draw, convert)
    print_json(_facts(network)) if as_json else _describe(network)


def _list_maps(part: str, as_json: bool) -> None:
    names = [
        name for name in catalogue_names() if fnmatch.fnmatch(name.lower(), f"*{part.lower()}*")
    ]
    sizes = {name: size_of(name) for name in names}
    if as_json:
        print_json({"maps": names, "sizes": {name: size._asdict() for name, size in sizes.items()}})
    else:
        width = max(map(len, names), default=0)
        for name, (nodes, links) in sizes.items():
            print(f"{name:{width}} {nodes:5} nodes {links:5} links")


def _facts(network: Topology) -> dict[str, Any]:
    components = network.components()
    costs = [link.cost for link in network.links]
    media = [link.cheapest.medium for link in network.links]
    ends = (end for link in network.links for end in zip(link[:2], link.interfaces, strict=True))
    interfaces = {(router, name) for router, names in ends for name in names}
    return {
        "name": network.name,
        "nodes": len(network.nodes),
        "links": len(network.links),
        "components": len(components),
        "largest_component": len(components[0]),
        "max_degree": max(map(len, network.adjacency)),
        "weight": network.weight,
        "min_cost": min(costs),
        "max_cost": max(costs),
        "links_with_parallels": len(network.doubled),
        "links_with_two_costs": sum(there != back for there, back in network.costs_both_ways),
        "radio_links": media.count(RADIO),
        "segment_links": sum(medium.startswith(SEGMENT) for medium in media),
        "interfaces": len(interfaces),
        "gateways": list(network.gateways),
        "demands": len(network.demands),
        "nodes_with_coordinates": len(network.positions),
        "notes": list(network.notes),
    }


def _describe(network: Topology) -> None:
    facts = _facts(network)
    print(f"{network.name}: {len(network.nodes):,} nodes, {len(network.links):,} links")
    print(
        f"largest degree {facts['max_degree']}; {len(network.positions):,} nodes have coordinates"
    )
    spread = f"from {network.weight!r}, {facts['min_cost']:g} to {facts['max_cost']:g}"
    print(f"link costs: {spread if network.weight else 'equal'}")
    if network.states_both_costs:
        print(
            f"{facts['links_with_two_costs']:,} links cost differently by direction, and "
            f"{facts['links_with_parallels']:,} have parallel ones"
        )
    if facts["radio_links"] or facts["segment_links"]:
        print(
            f"marked for --medium map: {facts['radio_links']:,} radio links, and "
            f"{facts['segment_links']:,} on switched segments"
        )
    if network.names_interfaces:
        print(f"for tune: {facts['interfaces']:,} named interfaces")
    if network.gateways or network.demands:
        print(f"for --traffic: {len(network.gateways):,} gateways, {facts['demands']:,} demands")
    if notes := network.largest_component().notes:
        print("; ".join(notes))


def _write_files(network: Topology, draw: Path | None, convert: Path | None) -> None:
    from analysis.record import storage
    from testbed.cli.progress import showing_progress
    from topologies.export import WRITERS, not_written

    if convert:
        check_new_file(convert, tuple(WRITERS))
    if draw:
        from analysis.report.figures.map_figure import draw_map, layout
        from analysis.tuning.intervals import shortest_path_load

        check_new_picture(draw)
        with showing_progress("drawing the map"):
            points = layout(network)
            load = shortest_path_load(network).router
            write_picture(draw, lambda: draw_map(network, points, load, "load centrality"))
    if convert:
        storage.write_file(convert, WRITERS[convert.suffix.lower()](network))
        lost = not_written(network, convert.suffix.lower())
        print_notes([f"{convert} cannot hold the map's {each}, as .json can" for each in lost])

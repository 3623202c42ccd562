"""The page of `loadmesh tune`: the map, its timers, their gain, and what no timer helps."""

from pathlib import Path

import numpy as np

from analysis.report import pages
from analysis.report.figures import map_figure, style
from analysis.tuning.advice import Tuning
from analysis.tuning.stakes import without_detour
from topologies.routing_marks import family_of

_CAPTION = (
    "Darker, larger routers send more hellos on each interface. A red ring marks a router that "
    "has no detour, and a red line such a link."
)


def write_tuning_report(
    folder: Path, tuning: Tuning, file_names: list[str], update: float | None
) -> None:
    """Write `report.html`. `file_names` has each router's name as its files bear it."""
    topology = tuning.topology
    means = tuning.means
    labels = [topology.label(node) for node in topology.nodes]
    routers, links = without_detour(topology)
    with style.styled():
        points = map_figure.layout(topology)
        figure = map_figure.draw_map(topology, points, 1 / np.array(means), "hellos a second")
        map_figure.mark(figure, points, list(routers), list(links))
        picture = style.save(figure, folder, "timers", _CAPTION)
    rows = [
        {"router": labels[router], "file": file_names[router]} | row
        for router in sorted(range(len(labels)), key=means.__getitem__)
        for row in _port_rows(tuning, router, labels)
    ]
    pages.write_page(
        folder / "report.html",
        "tuning.html",
        tuning=tuning,
        picture=picture,
        rows=rows,
        update=update,
        family=family_of(topology.node_attributes.values()),
        routers=sorted((-count, labels[router]) for router, count in routers.items()),
        links=sorted((-count, labels[a], labels[b]) for (a, b), count in links.items()),
    )


def _port_rows(tuning: Tuning, router: int, labels: list[str]) -> list[dict[str, object]]:
    rows = []
    for port in tuning.ports.of[router]:
        names = {name for each in port.links for name in tuning.interfaces(router, each)}
        rows.append(
            {
                "interfaces": sorted(names),
                "neighbours": [labels[each] for each in port.links],
                "hello": tuning.intervals[router][port.number],
            }
        )
    return rows

"""What `loadmesh assess` writes: its page, its JSON, and the map with and without new links."""

from pathlib import Path

import numpy as np

from analysis.assessment import wording
from analysis.assessment.parts import Inventory, with_all_strands
from analysis.assessment.result import Assessment
from analysis.record import storage
from analysis.report import pages
from analysis.report.figures import map_figure, style
from topologies.export import netjson

_MARKED_RISKS = 5
_CAPTION = (
    "Darker, larger routers are without a path for longer. Red marks the largest risks, and the "
    "numbered pink lines are the links to add."
)


def write_assessment(folder: Path, result: Assessment, traffic: str | None) -> None:
    improved = inventory = result.inventory
    topology = inventory.topology
    added = [(topology.index[link.a], topology.index[link.b]) for link in result.links_to_add]
    for a, b in added:
        improved = improved.with_link(a, b, result.assumed.link_down)
    _write_map(folder / wording.MAP_FILE, inventory)
    if added:
        _write_map(folder / wording.IMPROVED_FILE, improved)
    storage.write_json(folder / "assessment.json", result.to_dict())
    pages.write_page(
        folder / "report.html",
        "assessment.html",
        result=result,
        map=topology,
        say=wording,
        remedies=wording.remedies(result),
        picture=_draw(folder, result, added),
        commands=wording.next_commands(result, folder, traffic),
    )


def _write_map(path: Path, inventory: Inventory) -> None:
    demands: dict[str, dict[str, float]] = {}
    for (source, target), size in inventory.topology.demands.items():
        demands.setdefault(source, {})[target] = size
    extra = {"graph": {"demands": demands}} if demands else {}
    storage.write_json(path, netjson(with_all_strands(inventory)) | extra)


def _draw(folder: Path, result: Assessment, added: list[tuple[int, int]]) -> style.Picture:
    inventory = result.inventory
    topology = result.inventory.topology
    hours = np.zeros(len(topology.nodes))
    for router in result.routers:
        hours[topology.index[router.id]] = router.hours_a_year or 0.0
    risky = [inventory.parts[part] for risk in result.risks[:_MARKED_RISKS] for part in risk.parts]
    routers = [router for part in risky for router in part.routers]
    links = [inventory.strands[strand] for part in risky for strand in part.strands]
    with style.styled():
        points = map_figure.layout(topology)
        named = [*(added[0] if added else ()), *routers]
        figure = map_figure.draw_map(topology, points, hours, "hours a year without a path", named)
        map_figure.mark(figure, points, routers, links)
        map_figure.propose(figure, points, added)
        return style.save(figure, folder, "weak-points", _CAPTION)

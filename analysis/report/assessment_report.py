"""What `loadmesh assess` writes: its page, its JSON, and the map with and without new links."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from analysis.arrays import Floats
from analysis.assessment import wording
from analysis.assessment.additions import with_new_links
from analysis.assessment.result import Assessment
from analysis.record import storage
from analysis.report import pages
from analysis.report.figures import map_figure, style
from analysis.report.figures.utilisation_figure import draw_utilisation
from topologies import Topology
from topologies.export import netjson

_MARKED_RISKS = 5
_CAPTION = (
    "Darker, larger routers are without a path for longer. Red marks the largest risks, and the "
    "numbered pink lines are the links to add."
)


def write_assessment(
    folder: Path, result: Assessment, whole_map: Topology, traffic: str | None
) -> None:
    topology = result.inventory.topology
    added = [(topology.index[link.a], topology.index[link.b]) for link in result.links_to_add]
    storage.write_json(folder / wording.MAP_FILE, netjson(whole_map))
    if added:
        improved = with_new_links(whole_map, result.links_to_add)
        storage.write_json(folder / wording.IMPROVED_FILE, netjson(improved))
    points = map_figure.layout(topology)
    storage.write_json(folder / "assessment.json", result.to_dict())
    pages.write_page(
        folder / "report.html",
        "assessment.html",
        result=result,
        map=topology,
        say=wording,
        remedies=wording.remedies(result),
        picture=_draw(folder, result, points, added),
        overflow=_draw_overflow(folder, result, points),
        commands=wording.next_commands(result, folder, traffic),
    )


def _draw_overflow(folder: Path, result: Assessment, points: Floats) -> style.Picture | None:
    shares = result.links.worst_case
    if shares is None or not result.overloads:
        return None
    inventory = result.inventory
    worst = result.overloads[0]
    failed = [] if worst.part is None else [worst.part]
    caption = f"How full each link is while {wording.name_failure(worst, result)} is down, in its "
    caption += "fuller direction. Red links overflow" + ", and dotted ones are down" * len(failed)
    fuller = shares.reshape(-1, 2).max(axis=1)
    down = inventory.cables_down(failed)

    def draw(axes: Axes) -> None:
        draw_utilisation(axes, inventory.topology, points, inventory.strands, fuller, down)

    with style.styled():
        return style.save_lead(draw, folder, "utilisation", f"{caption}.")


def _draw(
    folder: Path, result: Assessment, points: Floats, added: list[tuple[int, int]]
) -> style.Picture:
    inventory = result.inventory
    topology = result.inventory.topology
    hours = np.zeros(len(topology.nodes))
    for router in result.routers:
        hours[topology.index[router.id]] = router.hours_a_year or 0.0
    risky = [inventory.parts[part] for risk in result.risks[:_MARKED_RISKS] for part in risk.parts]
    routers = [router for part in risky for router in part.routers]
    links = [inventory.strands[strand] for part in risky for strand in part.strands]
    with style.styled():
        named = [*(added[0] if added else ()), *routers]
        figure = map_figure.draw_map(topology, points, hours, "hours a year without a path", named)
        map_figure.mark(figure, points, routers, links)
        map_figure.propose(figure, points, added)
        return style.save(figure, folder, "weak-points", _CAPTION)

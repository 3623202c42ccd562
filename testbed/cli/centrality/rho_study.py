"""`loadmesh rho-study`."""

from typing import Annotated

from typer import Argument, Option

from testbed.cli.common import given, print_finding, print_notes
from testbed.cli.options import (
    ColumnsOption,
    DirectedOption,
    EncodingOption,
    FormatOption,
    JsonOption,
    ReportFolderOption,
    complete_map,
)
from topologies import InputError, read_directed_map, read_map

_SourcesArgument = Annotated[
    list[str],
    Argument(
        help="A map, or snapshots of one network in their order, perhaps as a quoted glob.",
        autocompletion=complete_map,
    ),
]


def rho_study(
    sources: _SourcesArgument,
    out: ReportFolderOption,
    rho: Annotated[int, Option(min=1, max=10, help="Try up to so many extra hops.")] = 5,
    power_law: Annotated[
        bool, Option("--power-law", help="Also compare with random walks on random graphs.")
    ] = False,
    seed: Annotated[int, Option(min=0, help="Fixes those graphs.")] = 0,
    directed: DirectedOption = False,
    map_format: FormatOption = None,
    columns: ColumnsOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Study how the ranking of nodes changes when slightly longer paths count too.

    Betweenness ranks a node by the shortest paths that pass it. Rho-geodesic betweenness adds
    paths that are up to rho hops longer. The report shows how far the two and their rivals agree,
    and over several snapshots, how steady each ranking is.
    """
    from analysis.centrality.rho_study import RhoStudy
    from analysis.record import storage
    from analysis.report.rho_study_report import write_rho_report
    from testbed.cli.progress import showing_progress
    from testbed.scenario.maps import is_pattern, snapshots

    storage.refuse_existing(out)
    if directed and "-" in sources:
        raise InputError("--directed needs the map in a file")
    names = snapshots(sources) if len(sources) > 1 or is_pattern(sources[0]) else sources
    reading = given(weight="none", encoding=encoding, format=map_format, columns=columns)
    maps = [read_map(name, **reading) for name in names]
    graphs = [read_directed_map(name, **reading) for name in names] if directed else maps
    with showing_progress("measuring"):
        study = RhoStudy(graphs, rho)
        summary = write_rho_report(study, maps, directed, seed if power_law else None, out)
    print_notes(summary["notes"])
    print_finding(summary, summary["finding"], out, as_json)

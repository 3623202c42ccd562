"""`loadmesh convergence`."""

from typing import Annotated

from typer import Option

from testbed.cli.common import comma_list, print_finding
from testbed.cli.options import JsonOption, ReportFolderOption
from topologies import InputError


def convergence(
    out: ReportFolderOption,
    nodes: Annotated[int, Option(min=10, max=2000, help="The routers in each network.")] = 1000,
    diameters: Annotated[
        str, Option(metavar="D,D", help="The diameters to try: hops on the longest shortest path.")
    ] = "3,4,5,6,7",
    graphs: Annotated[
        int, Option(min=2, max=1000, help="The networks to draw of each kind and diameter.")
    ] = 40,
    seed: Annotated[int, Option(help="Fixes the random networks.")] = 0,
    as_json: JsonOption = False,
) -> None:
    """Measure how long routers take to learn how much traffic each of them carries.

    That traffic is a router's load centrality. This simulates two kinds of random network, in
    which every router sends its table to its neighbours once a round. It counts the rounds until
    each router knows its next hops, its own load, and the load of all the others.
    """
    from analysis.convergence.study import run_study
    from analysis.record import storage
    from analysis.report.convergence_report import write_convergence_report
    from testbed.cli.progress import showing_progress

    wanted = comma_list(diameters) or []
    if not all(word.isdecimal() and 2 <= int(word) <= 30 for word in wanted):
        raise InputError(f"--diameters takes whole numbers from 2 to 30, not {diameters!r}")
    storage.refuse_existing(out)
    with showing_progress(unit="graphs") as progress:
        times = run_study(nodes, sorted(set(map(int, wanted))), graphs, seed, progress)
    summary = write_convergence_report(times, out)
    print_finding(summary, summary["finding"], out, as_json)

"""`loadmesh convergence`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from testbed.cli.common import Json, print_json, words
from topologies import InputError


def convergence(
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the report.")],
    nodes: Annotated[int, Option(min=10, max=2000)] = 1000,
    diameters: Annotated[str, Option(metavar="D,D")] = "3,4,5,6,7",
    graphs: Annotated[int, Option(min=2, max=1000, help="For each model and diameter.")] = 40,
    seed: int = 0,
    as_json: Json = False,
) -> None:
    """Measure the rounds that Alg. 2 needs on random graphs (the paper's section VI)."""
    from analysis import storage
    from analysis.convergence.study import run_study
    from analysis.report.convergence_report import write_convergence_report
    from testbed.cli.progress import showing_progress

    wanted = words(diameters) or []
    if not all(word.isdecimal() and 2 <= int(word) <= 30 for word in wanted):
        raise InputError(f"--diameters takes whole numbers from 2 to 30, not {diameters!r}")
    storage.refuse_existing(out)
    with showing_progress("graphs") as progress:
        times = run_study(nodes, sorted(set(map(int, wanted))), graphs, seed, progress)
    summary = write_convergence_report(times, out)
    print_json(summary) if as_json else print(
        f"{summary['finding']}\nReport: {out / 'report.html'}"
    )

"""Two runs side by side."""

from pathlib import Path
from typing import Any

from analysis.loss.statistics import reduction
from analysis.report import pages
from analysis.results.run import Results


def compare(first: Results, second: Results) -> dict[str, Any]:
    """Both summaries and, for arms and failures that the runs share, the change in loss.

    Arms are matched by name, or in order if the runs have no name in common.
    """
    names = [[arm.name for arm in run.record.arms] for run in (first, second)]
    pairs = [(name, name) for name in names[0] if name in names[1]] or list(
        zip(*names, strict=False)
    )
    same_map = first.record.topology.nodes == second.record.topology.nodes
    matches = []
    for arm_a, arm_b in pairs if same_map else []:
        a, b = (
            run.trials[run.trials["arm"] == arm].groupby("failure")["loss_path_seconds"].mean()
            for run, arm in ((first, arm_a), (second, arm_b))
        )
        shared = [name for name in a.index if name in b.index]
        gain, bounds = reduction(a[shared].tolist(), b[shared].tolist())
        matches.append(
            {
                "first": arm_a,
                "second": arm_b,
                "failures": len(shared),
                "first_path_seconds": float(a[shared].sum()),
                "second_path_seconds": float(b[shared].sum()),
                "loss_reduction": gain,
                "ci95": bounds,
            }
        )
    runs = [run.summary | {"folder": str(run.record.folder)} for run in (first, second)]
    return {"runs": runs, "matches": matches}


def write_comparison(comparison: dict[str, Any], path: Path) -> None:
    pages.write_page(path, "comparison.html", **comparison)

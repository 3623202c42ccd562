"""Markdown tables, and the runs behind them, as the benchmarks print them."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from analysis import Results
from analysis.loss.statistics import Estimate
from testbed import Scenario, run


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def gain(estimate: Estimate) -> str:
    """Write a reduction with its interval."""
    value, bounds = estimate
    if value is None:
        return "–"
    ends = f" ({100 * bounds.low:z.1f} to {100 * bounds.high:z.1f})" if bounds else ""
    return f"{value:z.1%}{ends}".replace("-", "\N{MINUS SIGN}")


def excess(value: float | None, base: float | None) -> str:
    """Write by how much a figure is above another, or below it."""
    if value is None or not base:
        return "–"
    return f"{value / base - 1:+z.1%}".replace("-", "\N{MINUS SIGN}")


def measured(keys: dict[str, Any], folder: Path) -> Results:
    """Run a scenario on one map, or as much of it as the folder lacks. A key may be `at_once`."""
    scenario = Scenario.model_validate({key: keys[key] for key in keys if key != "at_once"})
    run(scenario, folder, report=False, resume=True, at_once=keys.get("at_once"))
    return Results(folder)

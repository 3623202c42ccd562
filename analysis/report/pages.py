"""HTML pages and CSV tables. Whatever came from a user's file stays text in both."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from analysis.loss.statistics import Bounds
from analysis.phrases import amount, share, with_interval
from analysis.record import storage
from analysis.report.descriptions import describe_arm
from analysis.report.figures.colours import COLOURS
from analysis.report.figures.style import Picture
from analysis.report.latex import as_latex
from analysis.report.next_steps import Step
from analysis.results.provenance import describe_origin
from analysis.rules.places import describe_place
from topologies import Topology
from topologies.table import spreadsheet_safe

_NOT_FLAT = ["undelivered_by_kind", "unrecovered", "broken_rules"]


def number(value: float | None, digits: int | None = None) -> str:
    """Write a figure with so many decimals, or by default with three digits at least."""
    if value is None or value != value:
        return "–"
    return "-" * (value < 0) + amount(abs(value)) if digits is None else f"{value:,.{digits}f}"


def percent(value: float | None) -> str:
    return "–" if value is None else f"{value:z.1%}"


def interval(bounds: Bounds | None) -> str:
    return "–" if bounds is None else f"{bounds.low:z.1%} to {bounds.high:z.1%}"


_environment = jinja2.Environment(
    loader=jinja2.PackageLoader("analysis.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_environment.filters |= {"number": number, "percent": percent, "interval": interval}
_environment.filters |= {"amount": amount, "share": share, "with_interval": with_interval}
_environment.filters["label_in"] = lambda node, topology: topology.label(node)
_environment.globals |= {"describe_arm": describe_arm, "describe_origin": describe_origin}
_environment.globals |= {"describe_place": describe_place, "Step": Step, "colours": COLOURS}
_environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


def write_page(path: Path, template: str, **context: Any) -> None:
    storage.write_file(path, _environment.get_template(template).render(context))


def those_with_pages(folder: Path, parts: Iterable[str]) -> set[str]:
    return {part for part in parts if (folder / part / "report.html").exists()}


def about_the_map(topology: Topology) -> str:
    """Say, as the end of a paragraph, where a map's costs come from and how it was read."""
    costs = (
        f"Link costs are from {topology.weight!r}" if topology.weight else "All links cost the same"
    )
    return f" {costs}." + (
        f" On reading the map: {'; '.join(topology.notes)}." if topology.notes else ""
    )


def write_study(
    folder: Path,
    title: str,
    introduction: str,
    finding: str,
    pictures: list[Picture],
    tables: dict[str, pd.DataFrame],
) -> None:
    """Write a plain `report.html`, with the tables last, under their headings."""
    text = {"title": title, "introduction": introduction, "finding": finding}
    write_page(folder / "report.html", "study.html", **text, pictures=pictures, tables=tables)


def write_table(folder: Path, name: str, frame: pd.DataFrame) -> None:
    """Write `tables/NAME.tex` and `.csv`. In the second, an interval becomes two columns."""
    frame = frame.drop(columns=_NOT_FLAT, errors="ignore")
    storage.write_file(folder / "tables" / f"{name}.tex", as_latex(frame))
    for column in list(frame.columns):
        if column.endswith("ci95"):
            bounds = frame.pop(column)
            for side, suffix in enumerate(("_low", "_high")):
                frame[column + suffix] = [
                    pair[side] if isinstance(pair, list) else None for pair in bounds
                ]
        elif not pd.api.types.is_numeric_dtype(frame[column]):
            frame[column] = frame[column].map(_cell)
    storage.write_file(folder / "tables" / f"{name}.csv", frame.to_csv(index=False))


def _cell(value: object) -> object:
    text = "; ".join(map(str, value)) if isinstance(value, list) else value
    return spreadsheet_safe(text) if isinstance(text, str) else text

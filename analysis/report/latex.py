"""A table as LaTeX, for a paper. Whatever came from a user's file stays text."""

import math
import numbers
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import pandas as pd

from analysis.serial import interval_key

_MOST_ROWS = 2000  # TeX holds a whole table in its memory.
_WIDEST = 12  # A table of more columns is turned on its side, if that makes it narrower.
_DIGITS = 3
_HEADING_WIDTH = 14
_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    # The end of the row before would take these for its own options.
    "[": "{[}",
    "*": "{*}",
}
_SPECIAL = re.compile(f"[{re.escape(''.join(_ESCAPES))}]|-(?=-)|[\\x00-\\x1f\\x7f]")


def as_latex(frame: pd.DataFrame) -> str:
    """Write a `tabular`. An interval stands beside its figure, and empty columns are left out."""
    columns = list(_columns(frame.head(_MOST_ROWS)))
    is_turned = len(columns) > max(_WIDEST, len(frame) + 1)
    lines = [cells for _, cells in columns]
    if is_turned:
        alignment = "l" + "r" * len(frame)
    else:
        alignment = "".join("r" if is_numeric else "l" for is_numeric, _ in columns) or "l"
        for side, cells in zip(alignment, lines, strict=False):
            cells[0] = _stacked(cells[0], side)
        lines = [*map(list, zip(*lines, strict=True))]
    heading, *rows = [" & ".join(line) + r" \\" for line in lines] or [r"\\"]
    if (more := len(frame) - _MOST_ROWS) > 0:
        rows.append(
            rf"\multicolumn{{{len(alignment)}}}{{l}}{{{more:,} more rows are in the CSV.}} \\"
        )
    opening = r"% This needs \usepackage{booktabs}.", rf"\begin{{tabular}}{{{alignment}}}"
    body = r"\toprule", heading, r"\midrule", *rows, r"\bottomrule"
    return "\n".join([*opening, *body, r"\end{tabular}", ""])


def escaped(text: str) -> str:
    def replacement(found: re.Match[str]) -> str:
        return "-{}" if found[0] == "-" else _ESCAPES.get(found[0], " ")

    return _SPECIAL.sub(replacement, text)


def _stacked(heading: str, side: str) -> str:
    """Break a heading, so that it does not make its column wide."""
    lines = textwrap.wrap(heading, _HEADING_WIDTH, break_long_words=False, break_on_hyphens=False)
    stack = r"\\".join(lines)
    return rf"\shortstack[{side}]{{{stack}}}" if lines[1:] else heading


def _columns(frame: pd.DataFrame) -> Iterator[tuple[bool, list[str]]]:
    """Yield whether each column holds numbers, and its heading and cells."""
    names = [*map(str, frame.columns)]
    intervals = {interval_key(name) for name in names}
    for name, column in zip(names, frame.columns, strict=True):
        cells = [*map(_cell, frame[column])]
        if name in intervals or (cells and not any(cells)):
            continue
        heading = escaped(name.replace("_", " "))
        if interval_key(name) in names:
            bounds = map(_cell, frame[interval_key(name)])
            cells = [f"{x} ({y})" if y else x for x, y in zip(cells, bounds, strict=True)]
            heading += r" (95\%~interval)"
        is_numeric = pd.api.types.is_numeric_dtype(frame[column])
        yield is_numeric, [heading, *(cell or "--" for cell in cells)]


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Real):
        return _number(value)
    if isinstance(value, list):
        is_interval = len(value) == 2 and all(isinstance(each, float) for each in value)
        return (" to " if is_interval else "; ").join(map(_cell, value))
    return "" if value is None or value is pd.NA else escaped(str(value))


def _number(value: Any) -> str:
    if not math.isfinite(value):
        return "" if math.isnan(value) else "$-$" * (value < 0) + r"$\infty$"
    is_long = isinstance(value, numbers.Integral) or abs(value) >= 10 ** (_DIGITS - 1)
    digits, _, power = format(value, "z.0f" if is_long else f"z.{_DIGITS}g").partition("e")
    if power:
        return rf"${digits} \times 10^{{{int(power)}}}$"
    return digits.replace("-", "$-$")

"""The serial form of a typed result, as `summary.json` and the tables hold it.

That form is flat, while the types group their fields by subject. Each field keeps its name.
"""

from dataclasses import fields, is_dataclass
from typing import Any

from analysis.loss.statistics import Estimate
from analysis.record.stored import Stored

SUMMARY_FORMAT = 1
# Give these as a field's metadata.
MERGED = {"prefix": ""}  # its own fields stand among those of its owner
UNSTORED = {"unstored": True}
IF_ANY = {"if_any": True}  # left out if it is None


def merged_as(prefix: str) -> dict[str, str]:
    return {"prefix": prefix}


def serial(result: Any, prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for field in fields(result):
        key = prefix + field.name
        value = getattr(result, field.name)
        marks = field.metadata
        if "unstored" in marks or ("if_any" in marks and value is None):
            continue
        if "prefix" in marks:
            flat |= serial(value, prefix + marks["prefix"])
        elif isinstance(value, Estimate):
            flat |= {key: value.value, interval_key(key): _plain(value.interval)}
        else:
            flat[key] = _plain(value)
    return flat


def interval_key(key: str) -> str:
    if key == "loss_reduction":  # the first that had an interval
        return "ci95"
    return key.removesuffix("reduction") + "ci95" if key.endswith("reduction") else f"{key}_ci95"


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return serial(value)
    if isinstance(value, Stored):
        return value.model_dump()
    return [*map(_plain, value)] if isinstance(value, list | tuple) else value

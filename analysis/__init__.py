"""The run record, and all that is computed from records and graphs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.campaign import CampaignResults, open_results
    from analysis.report.writer import analyze
    from analysis.results import Results

__all__ = ["CampaignResults", "Results", "analyze", "open_results"]

# Imported on first use, so that a worker does not pay for pandas and matplotlib.
_HOMES = {
    "CampaignResults": "campaign",
    "Results": "results",
    "analyze": "report.writer",
    "open_results": "campaign",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

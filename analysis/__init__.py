"""All that is computed from run records and graphs. A run passes through the folders in this order:

record/ -> loss/ -> results/ -> report/, with centrality/, abc/ and convergence/ beside them
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.explanation.explanation import explain
    from analysis.report.assess import assess
    from analysis.report.writer import analyze
    from analysis.results import CampaignResults, Results, SweepResults, compare, open_results
    from analysis.results.gate import gate

__all__ = [
    "CampaignResults",
    "Results",
    "SweepResults",
    "analyze",
    "assess",
    "compare",
    "explain",
    "gate",
    "open_results",
]
__path__ += [str(Path(__file__).parent / "_former_paths")]


def __getattr__(name: str) -> Any:
    """Import on first use, so that a worker does not pay for pandas and matplotlib."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    homes = {"analyze": "analysis.report.writer", "assess": "analysis.report.assess"}
    homes |= {"gate": "analysis.results.gate", "explain": "analysis.explanation.explanation"}
    return getattr(import_module(homes.get(name, "analysis.results")), name)

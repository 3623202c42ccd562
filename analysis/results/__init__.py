"""The figures of a run, a campaign or a sweep: as typed objects, a summary and DataFrames."""

from analysis.results.campaign import CampaignResults
from analysis.results.comparison import compare
from analysis.results.opening import open_results
from analysis.results.run import Results
from analysis.results.sweep import SweepResults

__all__ = ["CampaignResults", "Results", "SweepResults", "compare", "open_results"]

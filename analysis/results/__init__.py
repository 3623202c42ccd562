"""The figures of a run or a campaign, as typed objects, as a summary and as pandas DataFrames."""

from analysis.results.campaign import CampaignResults, open_results
from analysis.results.comparison import compare
from analysis.results.run import Results

__all__ = ["CampaignResults", "Results", "compare", "open_results"]

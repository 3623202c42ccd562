"""The report of a campaign: the loss reduction on each of its maps."""

import pandas as pd

from analysis.record import storage
from analysis.report import pages
from analysis.report.figures import campaign_figure, style
from analysis.results.campaign import CampaignResults


def write_campaign_report(results: CampaignResults) -> None:
    folder, campaign, picture = results.folder, results.result, None
    pages.write_table(folder, "arms", results.arms)
    pages.write_table(folder, "trials", results.trials)
    if campaign.overall:
        pages.write_table(folder, "overall", pd.DataFrame(results.summary["overall"]))
        caption = (
            f"The reduction of undelivered traffic against {campaign.first.baseline.name}, on each "
            "map that lost any, with 95% intervals. The axis ends at twice the loss."
        )
        with style.styled():
            figure, axes = style.canvas(campaign_figure.height_for(results))
            campaign_figure.reductions(results, axes)
            picture = style.save(figure, folder, "reductions", caption)
    pages.write_page(folder / "report.html", "campaign.html", campaign=campaign, picture=picture)
    storage.write_json(folder / "summary.json", results.summary)

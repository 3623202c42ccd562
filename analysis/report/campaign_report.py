"""The report of a campaign: the loss reduction on each of its maps."""

from functools import partial

import pandas as pd

from analysis.record import storage
from analysis.report import pages
from analysis.report.figures import campaign_figure, style
from analysis.report.figures.colours import looks_of
from analysis.report.next_steps import steps_after_campaign
from analysis.results.advice import on_campaign
from analysis.results.campaign import CampaignResults


def write_campaign_report(results: CampaignResults) -> None:
    folder = results.folder
    campaign = results.result
    picture = None
    lead = None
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
            caption = (
                "Each mark is a map, and the black bar is the median. Further right is better."
            )
            draw = partial(campaign_figure.spread_over_maps, results)
            lead = style.save_lead(draw, folder, "spread-over-maps", caption)
    advice = on_campaign(campaign)
    pages.write_page(
        folder / "report.html",
        "campaign.html",
        campaign=campaign,
        advice=advice,
        steps=steps_after_campaign(results, advice),
        looks=looks_of(campaign.first.arms),
        with_pages=pages.those_with_pages(folder, campaign.runs),
        lead=lead,
        picture=picture,
    )
    storage.write_json(folder / "summary.json", results.summary)

"""What the finding says, and what is warned of."""

import json
import shutil
from dataclasses import replace

import pytest

from analysis.loss.statistics import Bounds, Estimate
from analysis.results.arm.undelivered import OfKind
from analysis.results.finding import in_words
from tests.helpers import changed, drop_checksums, loadmesh


def estimate(value, *interval):
    return Estimate(value, Bounds(*interval) if interval else None)


def finding_with(results, part, **fields):
    base, arm = results.result.arms
    return in_words(replace(results.result, arms=[base, changed(arm, part, **fields)])).finding


@pytest.mark.parametrize(
    ("gain", "words"),
    [
        (estimate(0.2, 0.1, 0.3), "best lost 20.0% less than uniform (95%"),
        (estimate(0.2, -0.1, 0.5), "within noise"),
        (estimate(-0.2, -0.3, -0.1), "20.0% more than uniform (95%"),
        (estimate(0.2), "cannot tell that from noise"),
    ],
)
def test_the_finding_says_what_the_interval_allows(results, gain, words):
    assert words in finding_with(results, "undelivered", reduction=gain)


@pytest.mark.parametrize(("high", "is_named"), [(-0.05, True), (0.05, False)])
def test_harm_on_one_kind_of_failure_is_named_beside_a_gain_in_all(results, high, is_named):
    links = OfKind("links", 3, estimate(1), estimate(-0.13, -0.2, high))
    routers = OfKind("routers", 3, estimate(1), estimate(0.32, 0.3, 0.34))
    finding = finding_with(results, "undelivered", by_kind=[links, routers])
    assert "13.0% more on links and 32.0% less on routers" in finding
    assert ("clearly worse on links" in finding) == is_named


def test_the_finding_itself_names_a_breach_of_the_budget_and_a_wider_interval(results):
    run = results.result
    assert "budget" not in run.finding and "wider" in run.finding
    arms = [
        changed(arm, "cost", hello_budget_excess=excess)
        for arm, excess in zip(run.arms, (0.1, 0.79), strict=True)
    ]
    verdict = in_words(replace(run, arms=arms)).verdict
    assert "but sent 79% more hellos than the budget; uniform itself sent 10% more" in verdict


def test_overload_is_warned_of(results, tmp_path):
    folder = shutil.copytree(results.record.folder, tmp_path / "run")
    drop_checksums(folder)
    path = folder / "arms" / "1" / "trial-0002" / "meta.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"overloaded": True}))
    assert "best: 1 trial ran on an overloaded host" in loadmesh("analyze", folder).stderr
    assert "overloaded host" in (folder / "report.html").read_text()

import json
import shutil

import pytest
from analysis.loss.finding import finding

from tests.helpers import loadmesh


@pytest.mark.parametrize(
    ("gain", "interval", "words"),
    [
        (0.2, [0.1, 0.3], "best lost 20.0% less than uniform (95%"),
        (0.2, [-0.1, 0.5], "within noise"),
        (-0.2, [-0.3, -0.1], "20.0% more than uniform (95%"),
        (0.2, None, "cannot tell that from noise"),
    ],
)
def test_the_finding_says_what_the_interval_allows(results, gain, interval, words):
    base, arm = results.summary["arms"]
    arm = arm | {"path_seconds_reduction": gain, "path_seconds_ci95": interval}
    assert words in finding(results.summary | {"arms": [base, arm]})


def test_the_finding_itself_names_a_breach_of_the_budget_and_a_wider_interval(results):
    base, arm = results.summary["arms"]
    assert "budget" not in results.summary["finding"] and "wider" in results.summary["finding"]
    arms = [base | {"hello_budget_excess": 0.1}, arm | {"hello_budget_excess": 0.79}]
    sentence = finding(results.summary | {"arms": arms}).partition(". ")[0]
    assert "but sent 79% more hellos than the budget; uniform itself sent 10% more" in sentence


def test_overload_is_warned_of(results, tmp_path):
    folder = shutil.copytree(results.record.folder, tmp_path / "run")
    path = folder / "arms" / "1" / "trial-0002" / "meta.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"overloaded": True}))
    assert "best: 1 trial ran on an overloaded host" in loadmesh("analyze", folder).stderr
    assert "overloaded host" in (folder / "report.html").read_text()

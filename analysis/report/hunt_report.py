"""A hunt's page, its `junit.xml` and `summary.json`, and a bug report for each finding."""

import os
from pathlib import Path
from typing import NamedTuple

from analysis.explanation.explanation import Explanation, explain
from analysis.record import storage
from analysis.record.run_record import RunRecord
from analysis.report.figures import style
from analysis.report.figures.finding_figure import draw_finding
from analysis.report.junit import Case, write_cases
from analysis.report.pages import write_page
from analysis.results.hunt import Finding, Hunt, describe_tried
from analysis.rules.table import RULES


class _Shown(NamedTuple):
    finding: Finding
    explanation: Explanation
    scenario: str
    bug_report: str
    picture: style.Picture
    capture: str | None  # Its path from the page.


def write_hunt_report(folder: Path, hunt: Hunt) -> None:
    with style.styled():
        shown = [_show(folder, hunt, finding) for finding in hunt.findings]
    storage.write_json(folder / "summary.json", hunt.summary)
    cases = []
    for arm in hunt.arms:
        for name, rule in RULES.items():
            of_arm = (each for each in shown if each.finding.arm == arm.name)
            own = [
                each for each in of_arm if name in (each.finding.rule, *each.finding.other_rules)
            ]
            if own:
                details = [each.bug_report for each in own]
                cases.append(Case(arm.name, name, "failure", own[0].finding.text, details))
            else:
                cases.append(
                    Case(arm.name, name, None, f"{rule.demands}: {describe_tried(arm)}", [])
                )
    write_cases(folder, cases)
    context = {"hunt": hunt, "shown": shown, "rules": RULES, "describe_tried": describe_tried}
    write_page(folder / "report.html", "hunt.html", **context)


def _show(folder: Path, hunt: Hunt, finding: Finding) -> _Shown:
    record = RunRecord(finding.run)
    path = Path(finding.scenario)
    scenario = path.read_text("utf-8")
    explanation = explain(finding.run, finding.arm, 0)
    bug_report = _bug_report(hunt, finding, scenario, explanation)
    storage.write_file(path.with_name("report.txt"), bug_report)
    caption = "The map, with what fails in red, and the broken paths. Dotted lines mark the events."
    picture = style.save(draw_finding(record), None, path.parent.name, caption)
    capture = record.capture_of(0, 0)
    link = os.path.relpath(capture, folder) if capture else None
    return _Shown(finding, explanation, scenario, bug_report, picture, link)


def _bug_report(hunt: Hunt, finding: Finding, scenario: str, explanation: Explanation) -> str:
    (arm,) = (each for each in hunt.arms if each.name == finding.arm)
    return (
        f"{finding.title}\n\n"
        f"Version: {', '.join(arm.versions)}\n"
        f"Found by `loadmesh hunt`, {hunt.how}. {finding.real_time}.\n\n"
        "To see it, save this as finding.toml. Run `loadmesh run finding.toml --out finding`:\n\n"
        f"```toml\n{scenario}```\n\n"
        f"```text\n{explanation}\n```\n"
    )

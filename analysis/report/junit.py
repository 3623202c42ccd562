"""The judgements of a gate or a hunt as JUnit XML, which CI systems show as test results."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from analysis.record import storage
from analysis.results.gate import Gate, Judgement

FILE = "junit.xml"
_ELEMENTS = {"worse": "failure", "not measured": "error", "too noisy to tell": "skipped"}
# XML cannot hold these at all, and a daemon's log may.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Case(NamedTuple):
    group: str
    name: str
    element: str | None  # It is "failure", "error" or "skipped", unless the case has passed.
    message: str
    details: Sequence[str]


def write_junit(folder: Path, gate: Gate) -> None:
    def case(each: Judgement) -> Case:
        message = f"{each.verdict}: {each.reason}"
        element = _ELEMENTS.get(each.verdict)
        return Case(each.map, each.arm or each.map, element, message, each.details)

    write_cases(folder, [*map(case, gate.judgements)])


def write_cases(folder: Path, cases: list[Case]) -> None:
    kinds = Counter(each.element for each in cases)
    totals = {"tests": len(cases), "failures": kinds["failure"], "errors": kinds["error"]}
    attributes = {"name": "loadmesh"} | {key: str(number) for key, number in totals.items()}
    root = Element("testsuites", attributes)
    # Jenkins' schema allows this count only on a single suite.
    suite = SubElement(root, "testsuite", attributes, skipped=str(kinds["skipped"]))
    for each in cases:
        case = SubElement(suite, "testcase", classname=each.group, name=each.name)
        if each.element:
            SubElement(case, each.element, message=each.message).text = "\n".join(each.details)
        SubElement(case, "system-out").text = each.message
    indent(root)
    text = _UNWRITABLE.sub("\ufffd", tostring(root, "unicode"))
    storage.write_file(folder / FILE, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n')

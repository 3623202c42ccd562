"""The gate's judgements as JUnit XML, which CI systems show as test results."""

import re
from collections import Counter
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from analysis.record import storage
from analysis.results.gate import Gate

FILE = "junit.xml"
_ELEMENTS = {"worse": "failure", "not measured": "error", "too noisy to tell": "skipped"}
# XML cannot hold these at all, and a daemon's log may.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_junit(folder: Path, gate: Gate) -> None:
    kinds = Counter(_ELEMENTS.get(each.verdict) for each in gate.judgements)
    totals = {"tests": len(gate.judgements), "failures": kinds["failure"]}
    totals |= {"errors": kinds["error"], "skipped": kinds["skipped"]}
    attributes = {"name": "loadmesh"} | {key: str(number) for key, number in totals.items()}
    suite = SubElement(root := Element("testsuites", attributes), "testsuite", attributes)
    for each in gate.judgements:
        case = SubElement(suite, "testcase", classname=each.map, name=each.arm or each.map)
        message = f"{each.verdict}: {each.reason}"
        if kind := _ELEMENTS.get(each.verdict):
            SubElement(case, kind, message=message).text = "\n".join(each.details)
        SubElement(case, "system-out").text = message
    indent(root)
    text = _UNWRITABLE.sub("\ufffd", tostring(root, "unicode"))
    storage.write_file(folder / FILE, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n')

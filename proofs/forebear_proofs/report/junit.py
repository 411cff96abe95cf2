"""The report as JUnit XML: a test case for each claim, and one for the gate's own checks."""

from __future__ import annotations

from xml.etree import ElementTree

from forebear_proofs.report import text
from forebear_proofs.report.results import Entry, Report, passed


def _note_reuse(element: ElementTree.Element, whole: Report | Entry) -> None:
    if whole["reused"]:
        properties = ElementTree.Element("properties")
        element.insert(0, properties)
        for name, count in ("parts", whole["parts"]), ("reused", whole["reused"]):
            ElementTree.SubElement(properties, "property", name=name, value=str(count))


def render(report: Report) -> str:
    root = ElementTree.Element("testsuites")
    name = "; ".join([f"forebear verify {report['profile']}", *report["partial"]])
    suite = ElementTree.SubElement(root, "testsuite", name=name, time=str(report["seconds"]))
    _note_reuse(suite, report)

    def case(
        group: str, name: str, seconds: float, status: str | None, why: str
    ) -> ElementTree.Element:
        element = ElementTree.SubElement(
            suite, "testcase", classname=group, name=name, time=str(seconds)
        )
        if status is not None:
            tag = "error" if status == "error" else "failure"
            message = why.partition("\n")[0]
            ElementTree.SubElement(element, tag, type=status, message=message).text = why
        return element

    for entry in report["claims"]:
        status = None if passed(entry) else entry["status"]
        group = entry["id"].partition(".")[0]
        element = case(group, entry["id"], entry["seconds"], status, text.explanation(entry))
        _note_reuse(element, entry)
        ElementTree.SubElement(element, "system-out").text = "\n".join(text.statement(entry))
    problems = text.printable("\n".join(report["problems"]))
    case("gate", "lock, filters, lemmas and shards", 0, "problem" if problems else None, problems)
    for attribute, path in ("tests", "*"), ("failures", "*/failure"), ("errors", "*/error"):
        for element in root, suite:
            element.set(attribute, str(len(suite.findall(path))))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'

"""The report as JUnit XML: a test case for each claim, and one for the gate's own checks."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from forebear_proofs.report import text
from forebear_proofs.report.results import Entry, Report, passed


def _add(parent: Element, tag: str, name: str, whole: Report | Entry) -> Element:
    element = SubElement(parent, tag, name=name, time=str(whole["seconds"]))
    if whole["reused"]:
        properties = SubElement(element, "properties")
        SubElement(properties, "property", name="parts", value=str(whole["parts"]))
        SubElement(properties, "property", name="reused", value=str(whole["reused"]))
    return element


def _fail(case: Element, status: str, why: str) -> None:
    tag, why = "error" if status == "error" else "failure", text.printable(why)
    SubElement(case, tag, type=status, message=why.partition("\n")[0]).text = why


def render(report: Report) -> str:
    root = Element("testsuites")
    name = "; ".join([f"forebear verify {report['profile']}", *report["partial"]])
    suite = _add(root, "testsuite", name, report)
    for entry in report["claims"]:
        case = _add(suite, "testcase", entry["id"], entry)
        case.set("classname", entry["id"].partition(".")[0])
        if not passed(entry):
            _fail(case, entry["status"], text.explanation(entry))
        SubElement(case, "system-out").text = text.printable(text.statement(entry))
    name = "lock, filters, lemmas and shards"
    case = SubElement(suite, "testcase", classname="gate", name=name, time="0")
    if report["problems"]:
        _fail(case, "problem", "\n".join(report["problems"]))
    for attribute, path in ("tests", "testcase"), ("failures", "*/failure"), ("errors", "*/error"):
        for element in root, suite:
            element.set(attribute, str(len(suite.findall(path))))
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n'

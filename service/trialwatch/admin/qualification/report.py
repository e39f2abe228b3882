"""The qualification report: the outcome of every check, set out for an auditor to sign."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from trialwatch.admin.qualification.checks import Check, Qualification
from trialwatch.planning import demo
from trialwatch.reports.document import Block, Document, Text
from trialwatch.reports.tables import Table, numeric
from trialwatch.wording import moment

_SCOPE = (
    "These checks ran on this machine, in scratch folders, on public data. They do not cover the "
    "installation's own database, broker, mail server, receivers or protocols. This report is "
    "evidence for the operator's validation, and no certificate of compliance."
)
_CRITERION = (
    "A case passes when the result has every expected value, within the case's own tolerance. The "
    "last section lists each case with the source of its values."
)


def verdict(qualification: Qualification) -> str:
    outcomes = Counter(check.outcome for check in qualification.checks)
    run = outcomes["passed"] + outcomes["failed"]
    if qualification.passed:
        sentence = f"Passed: all {run} checks."
    else:
        sentence = f"FAILED: {outcomes['failed']} of {run} checks."
    if outcomes["not checked"]:
        sentence += f" {outcomes['not checked']} more could not be made."
    return sentence


def document_of(qualification: Qualification) -> Document:
    return Document(
        trial=f"Trialwatch {qualification.software}",
        title=f"Qualification of Trialwatch {qualification.software}",
        byline=f"Run on {qualification.machine['Host']}, {moment(qualification.ran_at)}",
        closed=False,
        marking=f"QUALIFICATION REPORT: {'passed' if qualification.passed else 'FAILED'}",
        colophon="Written by the command trialwatch validate.",
        blocks=tuple(_blocks(qualification)),
    )


def _blocks(qualification: Qualification) -> Iterator[Block]:
    by_group = defaultdict(list)
    for check in qualification.checks:
        by_group[check.group].append(check)
    by_method = defaultdict(list)
    for check in by_group["reference"]:
        by_method[check.method or ""].append(check)

    yield Text("answer", verdict(qualification))
    for check in qualification.checks:
        if check.outcome != "passed":
            yield Text("caution", f"{check.name}: {check.outcome}. {check.detail}")
    yield Text("paragraph", _SCOPE)
    yield Text("heading", "The installed copy")
    yield Table(["Item", "Found"], [[*item] for item in qualification.machine.items()])
    yield Text("note", f"SHA-256 of the code: {qualification.code_sha256}")
    libraries = [f"{name} {version}" for name, version in qualification.libraries.items()]
    yield Text("note", ", ".join(libraries) + ".")
    yield _table(by_group["installation"], "Check", "Expected")
    yield Text("heading", "Review")
    steps = [["Run", "", "", ""], ["Reviewed", "", "", ""]]
    yield Table(["Step", "Name", "Date", "Signature"], steps)
    yield Text("heading", "A real trial, replayed")
    yield Text("paragraph", demo.INTRODUCTION)
    rows = [[each.name, each.expected, each.observed, each.outcome] for each in by_group["replay"]]
    yield Table(["Check", "Expected", "Observed", "Outcome"], rows)
    yield Text("heading", "Safeguards")
    yield _table(by_group["controls"], "Check", "Expected")
    yield Text("heading", "Calculators")
    yield Text("paragraph", _CRITERION)
    rows = [
        [method, str(len(cases)), str(sum(case.outcome == "passed" for case in cases))]
        for method, cases in sorted(by_method.items())
    ]
    yield Table(["Calculator", numeric("Cases"), numeric("Passed")], rows)
    yield Text("heading", "Each reference case")
    for method, cases in sorted(by_method.items()):
        yield _table(cases, method, "Expected values from")


def _table(checks: Sequence[Check], *headings: str) -> Table:
    rows = [[check.name, check.expected, check.outcome] for check in checks]
    return Table([*headings, "Outcome"], rows)

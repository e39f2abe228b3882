"""Running every check, and setting out the result."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from trialwatch.admin.qualification import installed_copy, reference
from trialwatch.admin.qualification.checks import Check, Qualification
from trialwatch.admin.qualification.reference import Case
from trialwatch.admin.qualification.replay_check import check_replay
from trialwatch.admin.qualification.safeguards import check_controls
from trialwatch.installation import wall_clock
from trialwatch.planning import demo
from trialwatch.reports.document import Block, Document, Text
from trialwatch.reports.tables import Table, numeric
from trialwatch.version import VERSION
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


def qualify(track: Callable[[Sequence[Case]], Iterable[Case]] = iter) -> Qualification:
    """`track` may show progress."""
    began, cases = wall_clock(), reference.cases()
    checks = (
        installed_copy.check_files(),
        reference.check_coverage(cases),
        *map(reference.check_case, track(cases)),
        *check_replay(),
        *check_controls(),
    )
    return Qualification(
        software=VERSION,
        code_sha256=installed_copy.fingerprint(),
        ran_at=began,
        machine=installed_copy.machine(),
        libraries=installed_copy.libraries(),
        checks=checks,
    )


def verdict(found: Qualification) -> str:
    outcomes = Counter(check.outcome for check in found.checks)
    made = outcomes["passed"] + outcomes["failed"]
    left = outcomes["not checked"]
    lead = f"FAILED: {outcomes['failed']} of {made} checks."
    lead = f"Passed: all {made} checks." if found.passed else lead
    return lead + f" {left} more could not be made." * bool(left)


def document_of(found: Qualification) -> Document:
    return Document(
        trial=f"Trialwatch {found.software}",
        title=f"Qualification of Trialwatch {found.software}",
        byline=f"Run on {found.machine['Host']}, {moment(found.ran_at)}",
        closed=False,
        marking=f"QUALIFICATION REPORT: {'passed' if found.passed else 'FAILED'}",
        colophon="Written by the command trialwatch validate.",
        blocks=tuple(_blocks(found)),
    )


def _blocks(found: Qualification) -> Iterator[Block]:
    groups, methods = defaultdict(list), defaultdict(list)
    for check in found.checks:
        groups[check.group].append(check)
    for check in groups["reference"]:
        methods[check.method or ""].append(check)

    yield Text("answer", verdict(found))
    for check in found.checks:
        if check.outcome != "passed":
            yield Text("caution", f"{check.name}: {check.outcome}. {check.detail}")
    yield Text("paragraph", _SCOPE)
    yield Text("heading", "The installed copy")
    yield Table(["Item", "Found"], [[*item] for item in found.machine.items()])
    yield Text("note", f"SHA-256 of the code: {found.code_sha256}")
    yield Text("note", ", ".join(map(" ".join, found.libraries.items())) + ".")
    yield _table(groups["installation"], "Check", "Expected")
    yield Text("heading", "Review")
    steps = [["Run", "", "", ""], ["Reviewed", "", "", ""]]
    yield Table(["Step", "Name", "Date", "Signature"], steps)
    yield Text("heading", "A real trial, replayed")
    yield Text("paragraph", demo.INTRODUCTION)
    rows = [[each.name, each.expected, each.observed, each.outcome] for each in groups["replay"]]
    yield Table(["Check", "Expected", "Observed", "Outcome"], rows)
    yield Text("heading", "Safeguards")
    yield _table(groups["controls"], "Check", "Expected")
    yield Text("heading", "Calculators")
    yield Text("paragraph", _CRITERION)
    rows = [
        [method, str(len(cases)), str(sum(case.outcome == "passed" for case in cases))]
        for method, cases in sorted(methods.items())
    ]
    yield Table(["Calculator", numeric("Cases"), numeric("Passed")], rows)
    yield Text("heading", "Each reference case")
    for method, cases in sorted(methods.items()):
        yield _table(cases, method, "Expected values from")


def _table(checks: Sequence[Check], *headings: str) -> Table:
    rows = [[check.name, check.expected, check.outcome] for check in checks]
    return Table([*headings, "Outcome"], rows)

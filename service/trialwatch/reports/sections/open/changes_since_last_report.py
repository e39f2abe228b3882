"""What has changed since the last report: the counts, the looks taken and the expected dates."""

from collections.abc import Iterator

from trialwatch.reports.document import Block, Text
from trialwatch.reports.look_sentences import look_name
from trialwatch.views.looks import DoneLook, UpcomingLook
from trialwatch.views.open import TrialView
from trialwatch.views.report_context import ArchivedReport, ReportContext
from trialwatch.wording import counted, long_date, paragraph


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    last = context.last_report
    if last is None:
        return
    sentences = [_counts_sentence(view, last)]
    for look in view.looks:
        if isinstance(look, DoneLook) and look.number > last.last_look:
            sentences.append(f"{look_name(look)} was taken.")
        elif isinstance(look, UpcomingLook):
            sentences.append(_moved_date_sentence(look, last))
    yield Text("paragraph", paragraph(*sentences))


def _counts_sentence(view: TrialView, last: ArchivedReport) -> str:
    new_events: list[tuple[str, int]] = [(view.unit, view.events - last.events)]
    if view.first_endpoint:
        new_events = [
            (f"{each.name} {each.unit}", each.count - last.counts[each.name])
            for each in view.analysis_sets
            if each.name in last.counts
        ]
    differences = [
        ("subject", view.randomized - last.randomized),
        *new_events,
        ("dropout", view.dropouts - last.dropouts),
    ]
    changes = []
    for noun, difference in differences:
        if difference:
            direction = "more" if difference > 0 else "fewer"
            changes.append(counted(abs(difference), f"{direction} {noun}"))
    if not changes:
        changes.append("no new extract" if view.snapshot == last.snapshot else "the same counts")
    lead = f"Since report {last.number}, of {long_date(last.archived_at.date())}"
    return f"{lead}: {', '.join(changes)}."


def _moved_date_sentence(look: UpcomingLook, last: ArchivedReport) -> str:
    """Return how far a look's expected date has moved, or "" if it has not or is unknown."""
    if look.trigger:
        before = last.expected_by_trigger.get(look.trigger.key)
    else:
        before = dict(last.expected).get(look.target or 0)
    now = look.forecast.median
    if before is None or now is None or before == now:
        return ""
    shift = counted(abs((now - before).days), "day")
    direction = "later" if now > before else "earlier"
    return f"{look_name(look)} is now expected {shift} {direction}."

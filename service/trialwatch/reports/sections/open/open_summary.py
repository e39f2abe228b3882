"""The top of the open report: when the next look is, and what needs attention."""

from collections.abc import Iterator

from trialwatch.reports import expected_dates
from trialwatch.reports.document import Block, Text
from trialwatch.reports.sections.open import early_phase
from trialwatch.reports.sections.open.released_decisions import released_sentence
from trialwatch.views.looks import DoneLook, DueLook, ReachedLook, UpcomingLook
from trialwatch.views.open import TrialProgress, TrialView
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import counted, long_date

_NO_FEED = "No feed has arrived yet."


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    yield Text("answer", early_phase.headline(view))
    yield Text("answer", headline(view))
    for caution in (*context.attention, *view.safety_warnings):
        yield Text("caution", caution)


def status_blocks(view: TrialView) -> Iterator[Block]:
    yield Text("answer", headline(view))


def headline(view: TrialView) -> str:
    """Return when the next look is expected or what it waits for, or why there is none."""
    if view.decisions and view.decisions[-1].decision == "stop":
        return f"{released_sentence(view.decisions[-1])} Monitoring has ended."
    if view.as_of is None and not view.event_forecast:
        return _NO_FEED
    not_done = [look for look in view.looks if not isinstance(look, DoneLook)]
    look = not_done[0] if not_done else view.looks[-1]
    if isinstance(look, UpcomingLook):
        expected = expected_dates.upcoming_look_sentence(look)
        return expected if view.as_of else f"{_NO_FEED} {expected}"
    cutoff = long_date(look.cutoff)
    if isinstance(look, DoneLook):
        return f"Every look is done. The last had its cutoff on {cutoff}."
    due = f"{expected_dates.look_and_target(look)} is due, with its cutoff on {cutoff}."
    return due if look.ready else f"{due} It waits for {awaited(look)}."


def awaited(look: DueLook) -> str:
    """Return what a due look waits for, as words to follow "waits for"."""
    if look.needs_extract_of:
        return f"an extract of {long_date(look.needs_extract_of)} or later"
    if look.needs_strata:
        return f"an extract with the amended protocol's {'columns' if look.counts else 'strata'}"
    if look.needs_release:
        return "the committee to release its decision, as it does whatever the results"
    if look.needs_approval:
        return "approval of the data cut"
    if look.ratio_adapts:
        return "treatment codes, or the acknowledgment of an allocation update"
    return "treatment codes"


def analysis_name(look: ReachedLook) -> str:
    """Return a look's name as a charter has it, such as "interim analysis 2"."""
    return "the final analysis" if look.final else f"interim analysis {look.number}"


def counts_phrase(view: TrialProgress) -> str:
    """Return the counts so far, such as "96 of 128 randomized, 12 events, 1 dropout"."""
    planned = f" of {view.planned.subjects:,}" if view.planned.subjects else ""
    run_in = f", {view.in_run_in:,} in run-in" if view.in_run_in else ""
    pending = f" and {view.pending_events:,} pending" if view.pending_events else ""
    return (
        f"{view.randomized:,}{planned} randomized{run_in}, "
        f"{counted(view.events, view.unit)}{pending}, {counted(view.dropouts, 'dropout')}"
    )

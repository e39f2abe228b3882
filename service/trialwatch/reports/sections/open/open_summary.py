"""The top of the open report: when the next look is, and what needs attention."""

from collections.abc import Iterator, Sequence

from trialwatch.reports import expected_analyses, look_sentences
from trialwatch.reports.document import Block, Text
from trialwatch.reports.sections.open import early_phase
from trialwatch.reports.sections.open.released_decisions import released_sentence
from trialwatch.views.looks import DoneLook, DueLook, ReachedLook, UpcomingLook
from trialwatch.views.open import TrialProgress, TrialView
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import counted, long_date, paragraph

_NO_FEED = "No feed has arrived yet."


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    yield Text("answer", early_phase.headline(view))
    yield Text("answer", headline(view))
    for caution in (*_with_unmet_triggers(context.attention, view), *view.safety_warnings):
        yield Text("caution", caution)


def status_blocks(view: TrialView) -> Iterator[Block]:
    yield Text("answer", headline(view))
    for caution in _with_unmet_triggers((), view):
        yield Text("caution", caution)


def _with_unmet_triggers(cautions: Sequence[str], view: TrialView) -> list[str]:
    """Return the cautions, and one for each unmet trigger that no run has yet put among them."""
    ahead = [look for look in view.looks if isinstance(look, UpcomingLook)]
    unmet = [each.sentence for each in expected_analyses.hindrances(ahead).values()]
    return [*cautions, *(sentence for sentence in unmet if sentence not in cautions)]


def headline(view: TrialView) -> str:
    """Return when the next look is expected or what it waits for, or why there is none."""
    if view.decisions and view.decisions[-1].decision == "stop":
        return f"{released_sentence(view.decisions[-1])} Monitoring has ended."
    if view.as_of is None and not (
        view.event_forecast or any(each.path for each in view.analysis_sets)
    ):
        return _NO_FEED
    not_done = [look for look in view.looks if not isinstance(look, DoneLook)]
    look = not_done[0] if not_done else view.looks[-1]
    if isinstance(look, UpcomingLook):
        expected = _next_look_sentence(view)
        return expected if view.as_of else f"{_NO_FEED} {expected}"
    cutoff = long_date(look.cutoff)
    if isinstance(look, DoneLook):
        return f"Every look is done. The last had its cutoff on {cutoff}."
    due = f"{look_sentences.look_and_target(look)} is due, with its cutoff on {cutoff}."
    return due if look.ready else f"{due} It waits for {awaited(look)}."


def _next_look_sentence(view: TrialView) -> str:
    """Return when the next look is expected, passing over one that is unlikely to be held."""
    ahead = [look for look in view.looks if isinstance(look, UpcomingLook)]
    look = next((each for each in ahead if each.is_likely_held), ahead[0])
    sentence = look_sentences.upcoming_look_sentence(look)
    if not look.trigger:
        return sentence
    today = view.generated_at.date()
    return paragraph(sentence, expected_analyses.awaited_extract_sentence(look, view.as_of, today))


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
    if look.takes_estimates:
        update = ", the acknowledgment of an allocation update" if look.ratio_adapts else ""
        return f"treatment codes{update} or the statistician's estimate"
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
    others = f" and {view.pending_events:,} pending" if view.pending_events else ""
    if view.competing_events:
        others += f", {counted(view.competing_events, 'competing event')}"
    return (
        f"{view.randomized:,}{planned} randomized{run_in}, "
        f"{counted(view.events, view.noun)}{others}, {counted(view.dropouts, 'dropout')}"
    )

"""The warnings at the top of the closed report, most of them gathered from other sections."""

from collections.abc import Iterator

from trialwatch.reports.deliveries import not_arrived
from trialwatch.reports.document import Block, Text
from trialwatch.reports.sections.closed import (
    allocation,
    corrections,
    hypotheses_summary,
    outside_estimates,
    results_by_arm,
    safety_by_arm,
)
from trialwatch.views.closed import ClosedView
from trialwatch.views.looks import DueLook
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import counted, listed, long_date


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    yield from status_blocks(view)
    for caution in context.attention:
        yield Text("caution", caution)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    for caution in (*_about_the_results(view), *_for_the_statistician(view)):
        yield Text("caution", caution)


def _about_the_results(view: ClosedView) -> Iterator[str]:
    yield from corrections.correction_warnings(view)
    yield from results_by_arm.unequal_variance_warnings(view)
    yield from safety_by_arm.signal_warnings(view)
    yield from view.safety_warnings
    yield from results_by_arm.nonproportional_hazards_warnings(view)
    yield from allocation.allocation_warnings(view.allocation)


def _for_the_statistician(view: ClosedView) -> Iterator[str]:
    yield from outside_estimates.waiting_warnings(view)
    latest = view.latest_look
    if latest and latest.hypotheses:
        yield from hypotheses_summary.incomplete_data_warnings(view, latest)
    elif latest:
        yield results_by_arm.incomplete_data_sentence(latest, latest.by_arm)
    if latest and latest.conduct.ratio_changes:
        days = listed([long_date(day) for day in latest.conduct.ratio_changes])
        yield (
            "The ratio was amended, so the arms are compared within periods. Where the codes "
            f"give none, periods begin on {days}."
        )
    if view.stage_warning:
        yield view.stage_warning
    if view.codes.missing:
        yield _missing_codes_warning(view)
    if view.codes.held:
        yield f"Held for confirmation: {counted(view.codes.held, 'treatment code')}."
    for look in view.done:
        if look.codes_held:
            codes = counted(look.codes_held, "treatment code")
            yield f"Look {look.number} did not use {codes} held then."
    for delivery in view.undelivered:
        yield not_arrived(delivery)


def _missing_codes_warning(view: ClosedView) -> str:
    subjects = counted(view.codes.missing, "randomized subject")
    sentences = [f"Treatment codes are missing for {subjects}."]
    if any(isinstance(look, DueLook) for look in view.looks):
        sentences.append("A look waits until all of its subjects have one.")
        if view.allocation:
            sentences.append("So does an update of the allocation.")
    elif view.allocation:
        sentences.append("An update of the allocation waits for them.")
    return " ".join(sentences)

"""The top of the closed report: what the latest look found. It never says that a trial stopped."""

from collections.abc import Iterator

from trialwatch.reports.document import Block, Text
from trialwatch.reports.own_scales import scale_of_result
from trialwatch.reports.sections.closed.hypotheses_summary import summary_sentences
from trialwatch.reports.sections.closed.stated_bounds import stated_bound_phrase
from trialwatch.reports.sections.open import early_phase
from trialwatch.views.closed import ClosedView
from trialwatch.views.estimates import Crossing
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import ClosedLook, Comparison
from trialwatch.wording import NO_ALPHA_HELD, counted, long_date, paragraph, z_value

CROSSING_IS_ADVICE = "A crossing is advice: the committee decides."


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    yield from status_blocks(view)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    yield Text("answer", early_phase.headline(view) or _headline(view))


def _headline(view: ClosedView) -> str:
    """Return the result of the latest look, and the first crossing if that came earlier."""
    latest = view.latest_look
    if latest is None:
        return "No look is in force." if view.redos else "No look has been taken yet."
    sentences = []
    if any(outdated.look == latest.number for outdated in view.corrections):
        sentences.append("The result that follows is outdated by corrections.")
    if latest.hypotheses:
        sentences += summary_sentences(view, latest)
        if any(look.crossed for look in view.done):
            sentences.append(CROSSING_IS_ADVICE)
        return paragraph(*sentences)
    if len(latest.comparisons) == 1 or latest.taken_elsewhere:
        sentences.append(result_sentence(latest, latest.comparisons[0]))
    elif latest.cumulative_alpha is None:
        sentences.append(_untested_sentence(latest))
    elif latest.crossed:
        sentences += [result_sentence(latest, each) for each in latest.comparisons if each.crossed]
    else:
        sentences.append(f"No arm crossed a boundary at {_look_phrase(latest)}.")
        untested = (each for each in latest.comparisons if each.z is None and not each.dropped)
        sentences += [f"The data give no test statistic for {each.arm}." for each in untested]

    crossings = [
        (look.number, comparison.crossed)
        for look, comparison in view.comparisons_by_look
        if comparison.crossed
    ]
    if crossings:
        number, boundary = crossings[0]
        if number != latest.number:
            sentences.append(f"The first crossing, for {boundary}, was at look {number}.")
        sentences.append(CROSSING_IS_ADVICE)
    return " ".join(sentences)


def result_sentence(look: ClosedLook, comparison: Comparison) -> str:
    """Return what a look found for one arm: which boundary it crossed, or why it has no test."""
    where = _look_phrase(look)
    if look.taken_elsewhere:
        return (
            f"The result of {where} is not here: it was taken before the trial came to Trialwatch."
        )
    if comparison.dropped:
        return f"The arm {comparison.arm} was dropped before {where}, and is not tested."
    if scale := scale_of_result(comparison):
        return paragraph(scale.result(look, comparison, where), *_caveats(look, comparison))
    if not look.was_tested:
        return _untested_sentence(look)
    if comparison.z is None and comparison.crossed:
        return paragraph(
            _crossing_sentences(look, comparison, comparison.crossed), *comparison.notes
        )
    if comparison.z is None:
        return paragraph(
            f"At {where} the data give no test statistic for {comparison.arm}.", *comparison.notes
        )
    if comparison.crossed:
        return _crossing_sentences(look, comparison, comparison.crossed)
    arm = f" for {comparison.arm}" if len(look.comparisons) > 1 else ""
    figures = _statistic_phrase(comparison, None)
    if look.efficacy_z is not None:
        figures += f", against an efficacy bound of {z_value(look.efficacy_z)}"
    elif look.bounds_information is not None:
        figures += ", with no efficacy bound at this look"
    return f"No boundary was crossed{arm} at {where}: {figures}."


def _untested_sentence(look: ClosedLook) -> str:
    return (
        f"Nothing was tested at {_look_phrase(look)}, and no alpha was spent: it brought no new "
        f"{look.unit}s."
    )


def _crossing_sentences(look: ClosedLook, comparison: Comparison, crossed: Crossing) -> str:
    sentences = [
        f"The {crossed} boundary was crossed for {comparison.arm} at {_look_phrase(look)}: "
        f"{_against_bound_phrase(look, comparison, crossed)}."
    ]
    reaches_bound = (comparison.held_against("efficacy") or 0) >= (look.efficacy_z or 0)
    if crossed == "efficacy" and not reaches_bound:
        sentences.append("The rest of the closed test was met at an earlier look.")
    for boundary in comparison.also_crossed:
        figures = _against_bound_phrase(look, comparison, boundary)
        sentences.append(f"So was the {boundary} boundary: {figures}.")
    return paragraph(*sentences, *_caveats(look, comparison))


def _caveats(look: ClosedLook, comparison: Comparison) -> Iterator[str]:
    """Yield why a result does not hold alpha, if it does not."""
    if comparison.holds_alpha:
        return
    if look.cumulative_alpha is None:
        yield NO_ALPHA_HELD
    elif look.overrun:
        yield "It does not hold alpha: the trial had been stopped on results that did not cross it."
    else:
        yield "It does not hold alpha: a binding futility bound was crossed before."


def _statistic_phrase(comparison: Comparison, boundary: Crossing | None) -> str:
    """Return the statistic that is held against a boundary, such as "adjusted z = 2.104"."""
    value = comparison.held_against(boundary)
    if boundary == "harm" and comparison.no_margin_z is not None:
        return f"z = {z_value(value)} in the test of no difference"
    name = "z" if value == comparison.z else "adjusted z"
    return f"{name} = {z_value(value)}"


def _against_bound_phrase(look: ClosedLook, comparison: Comparison, boundary: Crossing) -> str:
    statistic = _statistic_phrase(comparison, boundary)
    if stated := comparison.stated_bound(boundary):
        return f"{stated_bound_phrase(stated)} ({statistic})"
    return f"{statistic}, against a bound of {z_value(look.bound(boundary))}"


def _look_phrase(look: ClosedLook) -> str:
    count = counted(look.events, look.unit)
    return f"look {look.number} ({count}, cutoff {long_date(look.cutoff)})"

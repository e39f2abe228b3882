"""Declarations and decisions: what the statistician declared and the committee decided."""

from collections.abc import Iterator

from trialwatch.reports.document import Block, Text
from trialwatch.reports.effects import effect_text
from trialwatch.reports.own_scales import scale_of_result
from trialwatch.reports.sections.closed import interim_advice
from trialwatch.reports.sections.closed.hypothesis_cells import p_and_boundary_cells
from trialwatch.reports.sections.open.released_decisions import design_changes
from trialwatch.views.closed import ClosedView
from trialwatch.views.corrections import SupersedingAnalysis
from trialwatch.views.decisions import CommitteeDecision, DeclarationRecord, Withdrawal
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import AnalysisMethod, Comparison, CriticalValues, HypothesisResult
from trialwatch.wording import counted, long_date, paragraph, z_value

ENDPOINT_SHOWN = "The safety tables had shown the endpoint's events by arm."


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    paragraphs = [*_past_advice(view), *record_paragraphs(view)]
    if not paragraphs:
        return
    yield Text("heading", "Declarations and decisions")
    for text in paragraphs:
        yield Text("paragraph", text)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    for text in record_paragraphs(view):
        yield Text("paragraph", text)


def record_paragraphs(view: ClosedView) -> Iterator[str]:
    """Yield a paragraph for each declaration, each look analyzed again, and each decision."""
    for declaration in view.declarations:
        yield _declaration_paragraph(declaration, view)
    for analysis in view.superseding:
        yield _superseding_paragraph(analysis, view)
    for decision in view.recorded_decisions:
        yield _decision_paragraph(decision)


def _past_advice(view: ClosedView) -> list[str]:
    """Return the looks' advice, unless some is pending and so stands at the top of the report."""
    if interim_advice.pending_advice(view):
        return []
    advised = [look for look in view.done if look.advice]
    return [interim_advice.advice_sentences(look, pending=False) for look in advised]


def _declaration_paragraph(declaration: DeclarationRecord, view: ClosedView) -> str:
    taken = [look.number for look in view.done if look.declaration == declaration.number]
    which = f"Look {taken[0]}" if taken else "A look not taken so far"
    what = "declared final" if declaration.final else "called as an extra look"
    if declaration.cutoff:
        what = f"given the agreed cutoff {long_date(declaration.cutoff)}"
    day = long_date(declaration.declared_at.date())
    sentences = [
        f"{which} was {what} by {declaration.by} on {day}, before its test was computed.",
        "Alpha holds only if the results were not the reason.",
    ]
    if declaration.power_was_seen:
        sentences.append("Conditional power had been computed since the look before.")
    if declaration.endpoint_was_shown:
        sentences.append(ENDPOINT_SHOWN)
    sentences.append(f"The reason given: {declaration.reason}")
    if declaration.withdrawn:
        sentences.append(_withdrawal_sentence(declaration.withdrawn))
    return " ".join(sentences)


def _superseding_paragraph(analysis: SupersedingAnalysis, view: ClosedView) -> str:
    if analysis.hypotheses:
        return paragraph(
            f"Analysis {analysis.look} was done again on snapshot {analysis.snapshot}, at its "
            "original cutoff and spending times.",
            *(_retest_sentence(each, analysis.look, view.method) for each in analysis.hypotheses),
            f"The reason given: {analysis.reason}",
        )
    if analysis.stage:
        findings = analysis.stage.statement
    else:
        findings = " ".join(_finding_sentence(each, view.method) for each in analysis.comparisons)
    return (
        f"Look {analysis.look} was analyzed again on snapshot {analysis.snapshot}, with "
        f"{counted(analysis.events, view.unit)} and its original bounds: {findings} "
        f"The reason given: {analysis.reason}"
    )


def _finding_sentence(comparison: Comparison, method: AnalysisMethod) -> str:
    arm = f"{comparison.arm}: " if method.is_multi_arm else ""
    statistic = f"z = {z_value(comparison.z)}"
    if scale := scale_of_result(comparison):
        statistic = f"{scale.name} {scale.observed_text(CriticalValues(), comparison)}"
    return (
        f"{arm}{statistic}, {method.measure} {effect_text(comparison)}, "
        f"{comparison.crossed or 'no'} boundary crossed."
    )


def _retest_sentence(result: HypothesisResult, look: int, method: AnalysisMethod) -> str:
    """Return what a hypothesis's test finds when done again, or "" if the look had none of it."""
    figures = []
    if result.is_new_test(look):
        p, boundary = p_and_boundary_cells(result.p_value, result.nominal_p)
        figures.append(f"{method.hypothesis(result.name).measure} {effect_text(result)}")
        figures.append(f"nominal p-value {p}, boundary {boundary}")
    elif not (result.crossings or result.rejected):
        return ""
    figures += [f"{each} boundary crossed" for each in result.crossings if each != "efficacy"]
    figures.append(
        f"rejected at analysis {result.rejected_at}" if result.rejected else "not rejected"
    )
    return f"{method.title_of(result.name)}: {', '.join(figures)}."


def _decision_paragraph(decision: CommitteeDecision) -> str:
    if decision.withdrawn:
        state = "withdrawn"
    elif decision.released:
        state = "released"
    else:
        state = "not released"
    text = (
        f"Decision {decision.number}, recorded by {decision.by} on "
        f"{long_date(decision.recorded_at.date())}: {decision.decision} ({state})."
        f"{design_changes(decision.target, decision.dropped)} {decision.minutes}"
    ).strip()
    if decision.withdrawn:
        text += f" {_withdrawal_sentence(decision.withdrawn)}"
    return text


def _withdrawal_sentence(withdrawal: Withdrawal) -> str:
    return (
        f"It was withdrawn by {withdrawal.by} on {long_date(withdrawal.withdrawn_at.date())}, "
        f"for this reason: {withdrawal.reason}"
    )

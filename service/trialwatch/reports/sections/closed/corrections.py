"""Corrections: looks that later data have made outdated, and the originals of those done again."""

from collections.abc import Iterator

from trialwatch.reports.document import Block, Text
from trialwatch.reports.effects import effect_text
from trialwatch.reports.own_scales import OWN_SCALES
from trialwatch.reports.sections.closed.hypotheses_by_analysis import tests_table
from trialwatch.reports.sections.closed.second_opinions import opinion_sentences
from trialwatch.reports.sections.open.open_summary import analysis_name
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.closed import ClosedView, HypothesisAtLook
from trialwatch.views.corrections import OutdatedLook, RedoRecord, Restatement, RetestedArm
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import AnalysisMethod, ClosedLook, HypothesisResult
from trialwatch.wording import counted, listed, long_date, z_value

_RECORD_STANDS = "Its record stands until the statistician has it taken again (look redo)."


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    if not view.redos:
        return
    yield Text("heading", "Original analyses that were replaced")
    for redo in view.redos:
        yield Text("paragraph", redo_sentence(redo))
        yield _originals_table(redo, view.method, by_name=False)


def status_blocks(view: ClosedView) -> Iterator[Block]:
    for redo in view.redos:
        table = _originals_table(redo, view.method, by_name=True)
        if table.rows:
            yield Text("heading", redo_sentence(redo))
            yield table


def correction_warnings(view: ClosedView) -> Iterator[str]:
    """Yield a warning for each look that is outdated, still to be done again, or disputed."""
    looks = {look.number: look for look in view.done}
    for outdated in view.corrections:
        yield outdated_sentences(outdated, looks[outdated.look], view.method)
    for restatement in view.restatements:
        if restatement.result_changes:
            yield missed_crossing_sentences(restatement)
    if view.redos and view.redos[-1].look > max(looks, default=0):
        redo = view.redos[-1]
        yield (
            f"Analysis {redo.look} was sent back on {long_date(redo.ordered_at.date())}. "
            "It is taken again once the corrected data make it due."
        )
    for opinion in view.second_opinions:
        if opinion.differences:
            yield opinion_sentences(opinion)


def outdated_sentences(outdated: OutdatedLook, look: ClosedLook, method: AnalysisMethod) -> str:
    """Return that a look is outdated, what it would find now, and what can be done."""
    lead = f"{analysis_name(look).capitalize()} is outdated: corrections have changed its data."
    if not outdated.needs_estimates:
        return f"{lead} {_result_on_corrected_data(outdated, look, method)} {_RECORD_STANDS}"
    commands = listed([f"`{command}`" for command in outdated.needs_estimates])
    sentences = [
        lead,
        f"The outside model needs to be run again on the data up to {long_date(look.cutoff)}, "
        f"and its estimate entered: {commands}.",
        "Until then it is not known whether the result holds, and later analyses rely on the "
        "estimate on record.",
    ]
    if outdated.comparisons:
        found = _result_on_corrected_data(outdated, look, method)
        sentences.append(f"What follows takes the estimates as they were entered. {found}")
    return " ".join([*sentences, _RECORD_STANDS])


def _result_on_corrected_data(
    outdated: OutdatedLook, look: ClosedLook, method: AnalysisMethod
) -> str:
    if outdated.statement:
        return f"On the corrected data it would say: {outdated.statement}"
    if not outdated.comparisons:
        return "The corrected data do not allow it at its cutoff."
    if look.hypotheses:
        return _hypotheses_on_corrected_data(outdated, look, method)
    sentences = [f"Up to its cutoff they now hold {counted(outdated.events, look.unit)}."]
    for now, then in zip(outdated.comparisons, look.comparisons, strict=True):
        if then.dropped and now.z is None:
            continue
        boundary = f"the {now.crossed} boundary" if now.crossed else "no boundary"
        change = f"z would be {z_value(now.z)} in place of {z_value(then.z)}"
        if scale := OWN_SCALES.get(method.scale):
            change = scale.corrected(look, now, then, outdated.events)
        sentences.append(
            f"For {now.arm}, {change}, the estimate would be {effect_text(now)}, and {boundary} "
            "would be crossed."
        )
    if outdated.result_changes:
        sentences.append("That is a different result.")
    return " ".join(sentences)


def _hypotheses_on_corrected_data(
    outdated: OutdatedLook, look: ClosedLook, method: AnalysisMethod
) -> str:
    """Return what would change, for each hypothesis whose z or conclusion would."""
    sentences = []
    for now, then in zip(outdated.comparisons, look.hypotheses, strict=True):
        changes = []
        if z_value(now.z) != z_value(then.z):
            changes.append(f"z would be {z_value(now.z)} in place of {z_value(then.z)}")
            changes.append(f"the estimate would be {effect_text(now)}")
        changes += _changes_of_conclusion(now, then)
        if changes:
            sentences.append(f"For {method.title_of(then.name)}, {listed(changes)}.")
    if outdated.result_changes:
        sentences.append("That is a different result.")
    else:
        sentences.append("No hypothesis would have a different result.")
    return " ".join(sentences)


def _changes_of_conclusion(now: RetestedArm, then: HypothesisResult) -> list[str]:
    if now.rejected != then.rejected:
        return [f"its null hypothesis would {'be' if now.rejected else 'not be'} rejected"]
    if now.crossed == then.crossed:
        return []
    if now.crossed:
        return [f"the {now.crossed} boundary would be crossed at this analysis"]
    return [f"the {then.crossed} boundary would not be crossed at this analysis"]


def missed_crossing_sentences(restatement: Restatement) -> str:
    """Return that an earlier release missed a crossing at a look, and which."""
    crossings = [
        f"{each.crossed} for {each.arm}" for each in restatement.comparisons if each.crossed
    ]
    return (
        f"Analysis {restatement.look} is outdated: Trialwatch {restatement.software} missed a "
        f"crossing in it. Its data cross the boundary of {listed(crossings)}. {_RECORD_STANDS}"
    )


def redo_sentence(redo: RedoRecord) -> str:
    """Return who sent which looks back to be done again, when, and why."""
    numbers = [str(look.number) for look in redo.originals]
    which = f"analyses {listed(numbers)}" if len(numbers) > 1 else f"analysis {redo.look}"
    return (
        f"On {long_date(redo.ordered_at.date())}, {redo.by} sent {which} back to be done again "
        f"on corrected data. The reason given: {redo.reason}"
    )


def _originals_table(redo: RedoRecord, method: AnalysisMethod, *, by_name: bool) -> Table:
    """Return what the replaced looks had found."""
    if method.hypotheses:
        originals = [
            HypothesisAtLook(method.hypothesis(result.name), look, result)
            for look in redo.originals
            for result in look.hypotheses
        ]
        return tests_table(originals, method, by_name=by_name)
    scale = OWN_SCALES.get(method.scale)
    rows = []
    for look in redo.originals:
        look_cells = [str(look.number), look.cutoff.isoformat(), f"{look.events:,}"]
        if look.stage:
            rows.append([*look_cells, look.stage.statement])
        bound = scale.bound_text(look, "efficacy") if scale else z_value(look.efficacy_z)
        for each in look.comparisons:
            crossed = "dropped" if each.dropped else (", ".join(each.crossings) or "no")
            found = scale.observed_text(look, each) if scale else z_value(each.z)
            rows.append([*look_cells, each.arm, found, bound, crossed, effect_text(each)])
    look_columns = (numeric("Analysis"), "Data cutoff", numeric("Count"))
    if any(look.stage for look in redo.originals):
        return Table([*look_columns, "The rule said"], rows)
    statistic = numeric(scale.column if scale else "z")
    test_columns = ("Arm", statistic, numeric("Bound"), "Crossed", "Estimate (95% CI)")
    return Table([*look_columns, *test_columns], rows)

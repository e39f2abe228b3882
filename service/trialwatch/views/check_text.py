"""The sentences and tables on looks that were checked, found outdated, or taken again."""

from trialwatch.views.closed import ClosedView
from trialwatch.views.corrections import OutdatedLook, RedoRecord, Restatement, SecondOpinion
from trialwatch.views.grids import Grid
from trialwatch.views.phrases import analysis_name
from trialwatch.views.results import ClosedLook
from trialwatch.views.verdicts import effect
from trialwatch.wording import counted, listed, long_date, z_value

_RECORD_STANDS = "Its record stands until the statistician has it taken again (look redo)."


def outdated(found: OutdatedLook, look: ClosedLook) -> str:
    """That a look is outdated, what it would find now, and what can be done."""
    lead = f"{analysis_name(look).capitalize()} is outdated: corrections have changed its data."
    return f"{lead} {_as_it_would_be(found, look)} {_RECORD_STANDS}"


def _as_it_would_be(found: OutdatedLook, look: ClosedLook) -> str:
    if found.statement:
        return f"On the corrected data it would say: {found.statement}"
    if not found.comparisons:
        return "The corrected data do not allow it at its cutoff."
    sentences = [f"Up to its cutoff they now hold {counted(found.events, look.unit)}."]
    for now, then in zip(found.comparisons, look.comparisons, strict=True):
        if then.dropped and now.z is None:
            continue
        boundary = f"the {now.crossed} boundary" if now.crossed else "no boundary"
        sentences.append(
            f"For {now.arm}, z would be {z_value(now.z)} in place of {z_value(then.z)}, the "
            f"estimate would be {effect(now)}, and {boundary} would be crossed."
        )
    if found.result_changes:
        sentences.append("That is a different result.")
    return " ".join(sentences)


def second_opinion(found: SecondOpinion) -> str:
    lead = f"Analysis {found.look} was computed again from its data with {found.software}."
    sentences = [lead]
    if found.differences:
        sentences.append(f"The two programs disagree on {'; '.join(found.differences)}.")
        sentences.append("Have the statistician check these figures before they are relied on.")
    if found.agreed:
        sentences.append(f"The two programs agree on {listed(found.agreed)}.")
    if found.not_checked:
        sentences.append(f"It did not check {'; or '.join(found.not_checked)}.")
    return " ".join(sentences)


def restated(found: Restatement) -> str:
    return (
        f"Analysis {found.look} was taken by Trialwatch {found.software}, whose adjusted estimates "
        "and repeated intervals could be wrong. Those shown here are corrected; "
        "`trialwatch reproduce --closed` lists both."
    )


def result_corrected(found: Restatement) -> str:
    crossings = [f"{each.crossed} for {each.arm}" for each in found.comparisons if each.crossed]
    return (
        f"Analysis {found.look} is outdated: Trialwatch {found.software} missed a crossing in it. "
        f"Its data cross the boundary of {listed(crossings)}. {_RECORD_STANDS}"
    )


def cautions(view: ClosedView) -> list[str]:
    """Outdated looks, looks still to be taken again, and disagreements between programs."""
    looks = {look.number: look for look in view.done}
    sentences = [outdated(each, looks[each.look]) for each in view.corrections]
    sentences += [result_corrected(each) for each in view.restatements if each.result_changes]
    for redo in view.redos[-1:]:
        if redo.look > max(looks, default=0):
            sentences.append(
                f"Analysis {redo.look} was sent back on {long_date(redo.ordered_at.date())}. "
                "It is taken again once the corrected data make it due."
            )
    return sentences + [second_opinion(each) for each in view.second_opinions if each.differences]


def redone(redo: RedoRecord) -> str:
    numbers = [str(look.number) for look in redo.originals]
    which = f"analyses {listed(numbers)}" if len(numbers) > 1 else f"analysis {redo.look}"
    return (
        f"On {long_date(redo.ordered_at.date())}, {redo.by} sent {which} back to be done again "
        f"on corrected data. The reason given: {redo.reason}"
    )


def originals(redo: RedoRecord) -> Grid:
    """What the replaced looks had found."""
    rows = []
    for look in redo.originals:
        place = [str(look.number), look.cutoff.isoformat(), f"{look.events:,}"]
        if look.stage:
            rows.append([*place, look.stage.statement])
        for each in look.comparisons:
            result = "dropped" if each.dropped else ", ".join(each.crossings) or "no"
            bound = z_value(look.efficacy_z)
            rows.append([*place, each.arm, z_value(each.z), bound, result, effect(each)])
    headings = [">Analysis", "Data cutoff", ">Count"]
    if any(look.stage for look in redo.originals):
        return Grid([*headings, "The rule said"], rows)
    return Grid([*headings, "Arm", ">z", ">Bound", "Crossed", "Estimate (95% CI)"], rows)

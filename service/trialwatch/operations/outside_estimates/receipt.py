"""What an entered estimate means, in words, and what the statistician should check in it."""

import math
from collections.abc import Iterator

from trialstats.compare.significance import p_value_of
from trialwatch.blinded.looks import due_looks
from trialwatch.blinded.state import TrialState
from trialwatch.designs.outside_comparison import OutsideComparison
from trialwatch.endpoints.external import External
from trialwatch.operations.outside_estimates.analysis import AnalysisToEnter
from trialwatch.operations.outside_estimates.new_estimate import NewEstimate
from trialwatch.reports.sections.closed.outside_estimates import as_entered
from trialwatch.store.tables import Alert
from trialwatch.unblinded.outside_estimates import request_of
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.outside_estimates import EnteredEstimate
from trialwatch.wording import counted, figure, listed, long_date, nominal_p, z_value

_FAR = 1.5  # times what was expected of a standard error, or that many times less


def doubts_of_analysis(
    records: ClosedRecords, state: TrialState, analysis: AnalysisToEnter, new: NewEstimate
) -> Iterator[str]:
    """Yield a caution if the model may have been run on the data of another cutoff."""
    if new.cutoff or analysis.is_done:
        return
    look = analysis.look
    check = f"Check that the model was run on the data up to {long_date(look.cutoff)}."
    if new.look is None and len(due_looks(state)) > 1:
        yield f"Several analyses are due, and this is taken to be for the first. {check}"
    wait = f"{look.occasion}-needs-estimates-"
    announced = [each.occasion for each in records.tx.all(Alert) if each.occasion.startswith(wait)]
    if any(not each.startswith(f"{wait}{look.cutoff}") for each in announced):
        yield f"The data cutoff has moved since the analysis fell due. {check}"


def doubts_of_error(
    entry: EnteredEstimate, comparison: OutsideComparison, analysis: AnalysisToEnter
) -> Iterator[str]:
    """Yield a caution for each expectation that the standard error is far from."""
    error = entry.standard_error
    if error is None:
        return
    endpoint = comparison.endpoint
    expected = {"the plan": endpoint.planned_error(*comparison.outcomes_in(analysis.cut))}
    previous = _previous(entry, analysis)
    if previous and previous.standard_error and entry.outcomes:
        shrinks_by = math.sqrt(previous.outcomes / entry.outcomes)
        expected[f"analysis {previous.look}"] = previous.standard_error * shrinks_by
        if error >= previous.standard_error:
            yield (
                f"The standard error is no smaller than at analysis {previous.look}. An analysis "
                "whose information has not grown may get no efficacy bound."
            )
    of_what = "the log, and not of the ratio" if endpoint.no_difference == 1 else "the difference"
    for source, value in expected.items():
        if value and not 1 / _FAR <= error / value <= _FAR:
            yield (
                f"The standard error is {as_entered(error)}, where {source} implies about "
                f"{figure(value)}. Check that it is the standard error of {of_what}."
            )


def _previous(entry: EnteredEstimate, analysis: AnalysisToEnter) -> EnteredEstimate | None:
    """Return the same comparison's estimate at the last earlier analysis that had one."""
    in_force = {each.subject: each for each in analysis.cut.estimates}
    for look in reversed(analysis.earlier):
        found = in_force.get((look.cutoff, *entry.subject[1:]))
        if found and found.standard_error:
            return found
    return None


def meaning(
    entry: EnteredEstimate, comparison: OutsideComparison, analysis: AnalysisToEnter, sides: int
) -> Iterator[str]:
    endpoint = comparison.endpoint
    request = request_of(comparison, analysis.cut, analysis.look)
    yield (
        f"This is for {request.title} at analysis {entry.look}, with "
        f"{counted(entry.outcomes, 'outcome')} up to {long_date(entry.cutoff)}."
    )
    z = endpoint.contrast_of(entry).z
    if entry.estimate is None or z is None:
        yield "The model gave no estimate, so this comparison is not tested at this analysis."
        return
    error = "the standard error of its log" if request.is_ratio else "its standard error"
    yield (
        f"The {endpoint.measure} is {as_entered(entry.estimate)}, and {error} is "
        f"{as_entered(entry.standard_error)}."
    )
    yield _direction(entry.estimate, entry.arm, endpoint)
    against = f" against the margin of {endpoint.estimate_of(0):g}" if endpoint.table.margin else ""
    p = nominal_p(p_value_of(z, 2 if sides == 2 else 1))
    yield (
        f"It gives z = {z_value(z)}{against}, and a nominal "
        f"{'two' if sides == 2 else 'one'}-sided p-value of {p}."
    )


def _direction(estimate: float, arm: str, endpoint: External) -> str:
    control = endpoint.protocol.arms[0]
    benefit = endpoint.without_margin().effect_of(estimate)
    favored = "neither arm"
    if benefit:
        favored = arm if benefit > 0 else control
    operation = "over" if endpoint.no_difference == 1 else "minus"
    better = "higher" if endpoint.higher_favors_treatment else "lower"
    return f"That favors {favored}: it is {arm} {operation} {control}, and {better} is better."


def next_steps(
    comparison: OutsideComparison, analysis: AnalysisToEnter, *, stored: bool
) -> Iterator[str]:
    if not stored:
        yield "Nothing was stored."
        return
    look = analysis.look
    if replaced := comparison.entry_in(analysis.cut):
        yield f"It replaces the entry that {replaced.by} made on {replaced.entered_at.date()}."
    others = [
        request_of(each, analysis.cut, look) for each in analysis.needed if each != comparison
    ]
    if lacking := [each.title for each in others if not each.entered]:
        yield f"Still to be entered: {listed(lacking)}."
    if analysis.is_done:
        yield (
            "The next cycle tells the committee if that outdates the analysis. Its record stands "
            f"until you have it taken again (look redo {look.number})."
        )
    elif not lacking:
        yield "The next cycle takes the analysis. Until then, another entry replaces this one."

"""Entering an estimate from an outside model: for an analysis that is due, or to correct one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from trialstats.compare.significance import p_value_of
from trialwatch.blinded.looks import due_looks
from trialwatch.blinded.state import TrialState
from trialwatch.designs.data_cut import DataCut
from trialwatch.designs.outside_comparison import OutsideComparison
from trialwatch.endpoints.external import External
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.operations.look_actions import between_cycles
from trialwatch.protocol.text import statement
from trialwatch.reports.sections.closed.outside_estimates import as_entered
from trialwatch.reports.sections.open.open_summary import awaited
from trialwatch.store import audit, stored_looks
from trialwatch.store.tables import Alert
from trialwatch.unblinded.data_cuts import corrected_inputs, current_cut, cut_for_look
from trialwatch.unblinded.outside_estimates import needed_at, request_of
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.looks import DueLook, ReachedLook
from trialwatch.views.outside_estimates import EnteredEstimate, EstimateReceipt, ModelEstimate
from trialwatch.wording import counted, figure, listed, long_date, nominal_p, z_value

_FAR = 1.5  # times what was expected of a standard error, or that many times less
_SMALLEST = 1e-12
_LARGEST = 1e12
_LARGEST_LOG_ERROR = 10.0
_LARGEST_T = 100.0


@dataclass(frozen=True, kw_only=True)
class NewEstimate:
    """What the statistician typed. Whatever there is only one of may be left out."""

    estimate: float | None = None
    standard_error: float | None = None
    degrees_of_freedom: float | None = None
    no_estimate: bool = False  # the model could not be fitted
    arm: str | None = None
    hypothesis: str | None = None
    look: int | None = None
    cutoff: date | None = None  # that of the data which the model was run on
    reason: str = ""
    dry_run: bool = False


@dataclass(frozen=True)
class _Analysis:
    """The analysis that an entry is for, with the latest data up to its cutoff."""

    look: ReachedLook
    cut: DataCut
    earlier: Sequence[ReachedLook]
    needed: Sequence[OutsideComparison]

    @property
    def is_done(self) -> bool:
        return not isinstance(self.look, DueLook)


def enter(installation: Installation, trial_id: str, new: NewEstimate) -> EstimateReceipt:
    """Seal an estimate, in place of any earlier one. No refusal quotes a number of it."""
    reason = statement("reason", new.reason, required=new.no_estimate)
    with between_cycles(installation, trial_id) as (records, state):
        analysis = _analysis(records, state, new, has_reason=bool(reason))
        comparison = _chosen(analysis, new)
        numbers = _checked(new, comparison.endpoint)
        tx = records.tx
        entry = EnteredEstimate(
            **dict(numbers),
            number=len(analysis.cut.estimates) + 1,
            look=analysis.look.number,
            cutoff=analysis.look.cutoff,
            arm=comparison.hypothesis.arm_name,
            hypothesis=comparison.name,
            endpoint=comparison.endpoint.name,
            population=comparison.analysis_set.population,
            outcomes=sum(comparison.outcomes_in(analysis.cut)),
            data_digest=comparison.data_digest(analysis.cut),
            looks_before=len(stored_looks.on_record(tx)),
            reason=reason,
            by=tx.actor,
            entered_at=tx.now,
        )
        cautions = [
            *_doubts_of_analysis(records, state, analysis, new),
            *_doubts_of_error(entry, comparison, analysis),
        ]
        if new.dry_run:
            audit.record(tx, "closed", "closed.viewed", what="estimate")
        else:
            records.add_act("estimate", entry)
    contrast = comparison.endpoint.contrast_of(entry)
    sides = state.design.method().sides
    return EstimateReceipt(
        entry=entry,
        stored=not new.dry_run,
        z=contrast.z,
        p_value=None if contrast.z is None else p_value_of(contrast.z, 2 if sides == 2 else 1),
        sides=sides,
        interval=contrast.interval,
        sentences=(
            *_meaning(entry, comparison, analysis, sides),
            *_next_steps(comparison, analysis, stored=not new.dry_run),
        ),
        cautions=tuple(cautions),
    )


# Which analysis and comparison it is for.


def _analysis(
    records: ClosedRecords, state: TrialState, new: NewEstimate, *, has_reason: bool
) -> _Analysis:
    if not state.design.takes_estimates:
        raise InputError('This trial tests no endpoint whose kind is "external".')
    due = due_looks(state)
    rows = {row.number: row for row in stored_looks.in_force(records.tx)}
    look: ReachedLook
    if new.look in rows:
        if not has_reason:
            raise InputError(
                f"Analysis {new.look} is not due: it has been taken. To correct its estimate, "
                "give a reason too."
            )
        look = records.look(rows[new.look])
        cut = corrected_inputs(records, current_cut(records, state, date.max), rows[new.look])
    else:
        look = _due_look(due, new.look)
        cut = cut_for_look(records, state, look.cutoff, look.number)
    if new.cutoff not in (None, look.cutoff):
        raise InputError(
            f"cutoff: that of analysis {look.number} is {look.cutoff}, and not {new.cutoff}. Run "
            "the model on the data up to that day. Nothing was stored."
        )
    if cut.uncoded:
        raise InputError(
            f"Analysis {look.number} lacks the treatment codes of "
            f"{counted(len(cut.uncoded), 'subject')}. Send those first."
        )
    earlier = [each for each in (*state.done, *due) if each.number < look.number]
    return _Analysis(look, cut, earlier, needed_at(state.design, cut, look, earlier))


def _due_look(due: Sequence[DueLook], number: int | None) -> DueLook:
    look = next((each for each in due if number in (None, each.number)), None)
    if look is None:
        which = "No analysis is due" if number is None else f"Analysis {number} is not due"
        raise InputError(
            f"{which}, so there is no data cutoff for an estimate. To correct one that has been "
            "taken, give its number and a reason."
        )
    if not look.ready:
        raise InputError(f"Analysis {look.number} still waits for {awaited(look)}.")
    return look


def _chosen(analysis: _Analysis, new: NewEstimate) -> OutsideComparison:
    number = analysis.look.number
    needed = analysis.needed
    if not needed:
        raise InputError(f"Analysis {number} tests nothing that needs an estimate.")
    has_names = needed[0].name is not None
    if new.hypothesis and not has_names:
        raise InputError("hypothesis: is for a protocol with [hypotheses]. Leave it out.")
    matching = [
        each
        for each in needed
        if new.hypothesis in (None, each.name) and new.arm in (None, each.hypothesis.arm_name)
    ]
    if len(matching) == 1:
        return matching[0]
    key = "hypothesis" if has_names else "arm"
    names = [
        f"{each.name} (arm {each.hypothesis.arm_name})" if has_names else each.hypothesis.arm_name
        for each in needed
    ]
    lead = "is required" if matching else "matches no comparison"
    raise InputError(f"{key}: {lead}. Analysis {number} takes estimates for {listed(names)}.")


# Whether its numbers can stand.


def _checked(new: NewEstimate, endpoint: External) -> ModelEstimate:
    estimate, error, freedom = new.estimate, new.standard_error, new.degrees_of_freedom
    if new.no_estimate:
        if (estimate, error, freedom) != (None, None, None):
            raise InputError("A model that gave no estimate has no numbers. Leave them out.")
        return ModelEstimate(estimate=None, standard_error=None)
    if estimate is None or error is None:
        raise InputError("The estimate and its standard error are both required.")
    named = {"estimate": estimate, "standard error": error, "degrees of freedom": freedom or 1}
    for name, value in named.items():
        if not abs(value) <= _LARGEST:
            raise InputError(f"{name}: must be a finite number, of at most {_LARGEST:g} in size.")
    if error <= 0:
        raise InputError("standard error: must be above 0.")
    if error < _SMALLEST:
        raise InputError(f"standard error: must be at least {_SMALLEST:g}. Use a smaller unit.")
    if freedom is not None and freedom < 1:
        raise InputError("degrees of freedom: must be at least 1. For a z test, leave them out.")
    if endpoint.no_difference == 1:
        if estimate < _SMALLEST:
            raise InputError(
                f"estimate: must be above 0. Enter the {endpoint.measure} itself, and the "
                "standard error of its log."
            )
        if error > _LARGEST_LOG_ERROR:
            raise InputError(
                f"standard error: must be that of the log of the {endpoint.measure}, and at most "
                f"{_LARGEST_LOG_ERROR:g}. Did the model converge?"
            )
    if abs(endpoint.effect_of(estimate)) > _LARGEST_T * error:
        raise InputError(
            f"The estimate is more than {_LARGEST_T:g} standard errors from the null hypothesis. "
            "Are the two in the same unit?"
        )
    return ModelEstimate(estimate=estimate, standard_error=error, degrees_of_freedom=freedom)


def _doubts_of_analysis(
    records: ClosedRecords, state: TrialState, analysis: _Analysis, new: NewEstimate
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


def _doubts_of_error(
    entry: EnteredEstimate, comparison: OutsideComparison, analysis: _Analysis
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


def _previous(entry: EnteredEstimate, analysis: _Analysis) -> EnteredEstimate | None:
    """Return the same comparison's estimate at the last earlier analysis that had one."""
    in_force = {each.subject: each for each in analysis.cut.estimates}
    for look in reversed(analysis.earlier):
        found = in_force.get((look.cutoff, *entry.subject[1:]))
        if found and found.standard_error:
            return found
    return None


# The receipt.


def _meaning(
    entry: EnteredEstimate, comparison: OutsideComparison, analysis: _Analysis, sides: int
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


def _next_steps(
    comparison: OutsideComparison, analysis: _Analysis, *, stored: bool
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

"""Building the open view: a trial's status as blinded people may see it."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np

from trialwatch.blinded import forecasts
from trialwatch.blinded.looks import agreed_cutoff, due_looks, looks_ahead
from trialwatch.blinded.state import TrialState
from trialwatch.store import findings
from trialwatch.store.transaction import Transaction
from trialwatch.views.early_phase import LatestResult
from trialwatch.views.forecast import DateForecast, Forecast, ForecastDetails
from trialwatch.views.looks import DoneLook, DueLook, Look, UpcomingLook
from trialwatch.views.open import AnalysisSetCount, OpenView, PlannedProgress, RunningTotal


def open_view(tx: Transaction, state: TrialState) -> OpenView:
    reached: list[DoneLook | DueLook] = [*state.done, *due_looks(state)]
    ahead = looks_ahead(state, reached)
    forecast = forecasts.current(tx, state) if ahead else None
    details = forecast or ForecastDetails(unit=state.design.trigger_endpoint.unit)
    summary = state.summary
    return OpenView(
        trial=state.trial,
        title=state.protocol.title,
        open_label=state.protocol.open_label,
        as_of=state.as_of if state.has_feed else None,
        generated_at=tx.now,
        snapshot=state.provenance.snapshot or None,
        protocol_version=state.provenance.protocol_version,
        planned=_planned_progress(state),
        decisions=state.releases,
        standing=_latest_result(tx, state),
        decision_table=state.design.decision_table(),
        looks=(*reached, *_all_upcoming(ahead, forecast, agreed_cutoff(state, reached))),
        # What the snapshot holds.
        randomized=summary.randomized,
        in_run_in=summary.in_run_in,
        events=summary.events,
        dropouts=summary.dropouts,
        competing_events=summary.competing_events,
        pending_events=summary.pending_events,
        dropout_per_year=summary.dropout_per_year,
        quality=summary.quality,
        safety=summary.safety,
        safety_warnings=summary.safety_warnings,
        sites=summary.sites,
        currency=summary.currency,
        blinded_size=summary.blinded_size,
        enrollment_history=summary.enrollment_history,
        event_history=RunningTotal.of(summary.information_days),
        # What the forecast adds.
        event_forecast=forecast.path if forecast else (),
        unit=details.unit,
        assumptions=details.assumptions,
        last_subject=details.last_subject,
        delay=details.delay,
        models=details.models,
        by_deadline=details.by_deadline,
        blinded_power=details.blinded_power,
        analysis_sets=tuple(_pooled_counts(state, forecast)),
        first_endpoint=state.design.trigger_endpoint.name,
    )


def _pooled_counts(state: TrialState, forecast: Forecast | None) -> Iterator[AnalysisSetCount]:
    """Yield every hypothesis's count. Whether it is still tested is not for this side to know."""
    counts = forecast.counts if forecast else ()
    ahead = {name: count for count in counts for name in count.names}
    for name, counted in state.design.analysis_sets.items():
        days = np.array(state.milestones.days_by_name[name], dtype=np.int64)
        projected = ahead.get(name)
        yield AnalysisSetCount(
            name=name,
            title=counted.title,
            unit=counted.endpoint.unit,
            endpoint=counted.endpoint.name,
            population=counted.population,
            count=len(days),
            history=RunningTotal.of(days),
            path=projected.path if projected else (),
            by_deadline=projected.by_deadline if projected else None,
            assumptions=projected.assumptions if projected else (),
        )


def _latest_result(tx: Transaction, state: TrialState) -> LatestResult | None:
    """Return an early-phase rule's last result, which only an open-label trial shows."""
    row = findings.newest(tx, "standing") if state.protocol.open_label else None
    return LatestResult.model_validate_json(row.body) if row and row.body else None


def _all_upcoming(
    ahead: Sequence[Look], forecast: Forecast | None, agreed: date | None
) -> Iterator[UpcomingLook]:
    """Yield the looks ahead. In a list of counts, an agreed cutoff is the date of the next.

    It is also that of any other whose target has been reached meanwhile.
    """
    reached = forecast.events if forecast else 0
    for look in ahead:
        if agreed and not look.trigger and (look is ahead[0] or look.listed_target <= reached):
            dates = DateForecast(median=agreed, low=agreed, high=agreed, probability_reached=1)
            yield UpcomingLook(**dict(look), forecast=dates)
        else:
            yield _upcoming(look, forecast)


def _upcoming(look: Look, forecast: Forecast | None) -> UpcomingLook:
    dates = DateForecast(reason="No feed has arrived yet.")
    if forecast and look.trigger:
        expected = next(each for each in forecast.looks if each.number == look.number)
        return UpcomingLook(**dict(look) | dict(expected))
    if forecast:
        target = next(each for each in forecast.targets if each.events == look.target)
        dates = DateForecast(**target.model_dump(exclude={"events"}))
    return UpcomingLook(**dict(look), forecast=dates)


def _planned_progress(state: TrialState) -> PlannedProgress:
    """Return the plan, on the protocol's calendar even if the committee has raised the size."""
    plan = state.protocol.plan
    enrollment_ends_on = None
    subjects_by_now = None
    if plan.starts_on and plan.enrollment_days:
        enrollment = timedelta(days=plan.enrollment_days)
        enrollment_ends_on = plan.starts_on + enrollment
        if plan.subjects:
            elapsed = (state.as_of - plan.starts_on) / enrollment
            subjects_by_now = round(plan.subjects * min(max(elapsed, 0), 1))
    accrual = state.design.trigger_endpoint.planned_accrual()
    final_target = state.design.final_target
    return PlannedProgress(
        subjects=state.released_design.protocol.plan.subjects,
        subjects_by_now=subjects_by_now,
        enrollment_starts_on=plan.starts_on,
        enrollment_ends_on=enrollment_ends_on,
        enrollment_closes_on=plan.enrollment_ends_on,
        ends_on=plan.ends_on,
        dropout_per_year=plan.dropout_per_year,
        events=accrual.dated_path(final_target, plan.starts_on)
        if accrual and plan.starts_on and final_target
        else (),
    )

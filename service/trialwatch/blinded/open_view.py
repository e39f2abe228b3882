"""Building the open view."""

from datetime import timedelta

from trialwatch.blinded import forecasts
from trialwatch.blinded.looks import due_looks, looks_ahead
from trialwatch.blinded.state import TrialState
from trialwatch.endpoints.course import dated
from trialwatch.store import findings
from trialwatch.store.transaction import Transaction
from trialwatch.views.early_phase import LatestResult
from trialwatch.views.forecast import DateForecast, Forecast, ForecastDetails
from trialwatch.views.looks import DoneLook, DueLook, Look, UpcomingLook
from trialwatch.views.open import OpenView, PlannedProgress, PooledCounts, RunningTotal


def open_view(tx: Transaction, state: TrialState) -> OpenView:
    reached: list[DoneLook | DueLook] = [*state.done, *due_looks(state)]
    ahead = looks_ahead(state, reached)
    forecast = forecasts.current(tx, state) if ahead else None
    return OpenView(
        **{name: getattr(state.survey, name) for name in PooledCounts.model_fields},
        **{
            name: getattr(forecast or ForecastDetails(unit=state.endpoint.unit), name)
            for name in ForecastDetails.model_fields
        },
        trial=state.trial,
        title=state.protocol.title,
        open_label=state.protocol.open_label,
        as_of=state.as_of if state.fed else None,
        generated_at=tx.now,
        snapshot=state.basis.snapshot or None,
        protocol_version=state.basis.protocol_version,
        planned=_planned(state),
        decisions=state.releases,
        standing=_standing(tx, state),
        looks=(*reached, *(_upcoming(look, forecast) for look in ahead)),
        event_history=RunningTotal.of(state.survey.information_days),
        event_forecast=forecast.path if forecast else (),
    )


def _standing(tx: Transaction, state: TrialState) -> LatestResult | None:
    """The newest, which only an open-label trial shows. It stands until the next cycle."""
    row = findings.newest(tx, "standing") if state.protocol.open_label else None
    return LatestResult.model_validate_json(row.body) if row and row.body else None


def _upcoming(look: Look, forecast: Forecast | None) -> UpcomingLook:
    if forecast is None:
        return UpcomingLook(**dict(look), forecast=DateForecast(reason="No feed has arrived yet."))
    found = next(each for each in forecast.targets if each.events == look.target)
    return UpcomingLook(**dict(look), forecast=DateForecast(**found.model_dump(exclude={"events"})))


def _planned(state: TrialState) -> PlannedProgress:
    """The calendar is the protocol's, even if the committee has since raised the size."""
    plan, as_of, course = state.protocol.plan, state.as_of, state.endpoint.planned_course()
    span = timedelta(days=plan.enrollment_days) if plan.enrollment_days else None
    by_now = None
    if plan.subjects and plan.starts_on and span:
        by_now = round(plan.subjects * min(max((as_of - plan.starts_on) / span, 0), 1))
    return PlannedProgress(
        subjects=state.in_force.plan.subjects,
        subjects_by_now=by_now,
        enrollment_starts_on=plan.starts_on,
        enrollment_ends_on=plan.starts_on + span if plan.starts_on and span else None,
        ends_on=plan.ends_on,
        dropout_per_year=plan.dropout_per_year,
        events=dated(course, state.protocol.design.looks[-1], plan.starts_on),
    )

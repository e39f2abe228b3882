"""The sentences that say what a forecast assumes."""

from collections.abc import Iterator
from datetime import date

from trialstats.forecast.results import EventForecast
from trialwatch.views.forecast import Forecast, Unit
from trialwatch.wording import counted, long_date, percent

FIXED_FOLLOW_UP = "Each subject counts on the last day of the fixed follow-up."


def explained(
    result: EventForecast,
    planned_subjects: int | None,
    speed: float,
    unit: Unit = "event",
    ends_on: date | None = None,
) -> Forecast:
    """Return a forecast as it is stored and shown, with a sentence for each assumption."""
    open_question = any(each.median is None or each.reason is None for each in result.targets)
    assumptions: list[str] = []
    if open_question:
        assumptions += of_enrollment(result, planned_subjects, speed, ends_on)
        assumptions += of_count(result, unit)
    return Forecast.model_validate(result.model_dump() | {"assumptions": assumptions, "unit": unit})


def of_enrollment(
    result: EventForecast, planned: int | None, speed: float, ends_on: date | None
) -> Iterator[str]:
    """Yield what is assumed of enrollment. `ends_on` is its declared end."""
    if ends_on and ends_on <= result.as_of:
        yield f"Enrollment ended on {long_date(ends_on)}."
    elif planned is None and ends_on is None:
        yield "No planned size is given, so nobody else is assumed to enroll."
    elif result.still_to_enroll:
        pace = "its recent pace" if result.randomized else "the planned pace"
        pace = f"near {pace}" if speed == 1 else f"at {speed:g} times {pace}"
        if result.by_site:
            pace += ", allowing for each site's rate and for openings"
        more = counted(result.still_to_enroll, "more subject")
        if ends_on:
            more = f"about {more}, and ends on {long_date(ends_on)}"
        yield f"Enrollment goes on {pace}, for {more}."
    if result.paused_for:
        yield (
            f"Nobody has been randomized for {result.paused_for:,} days. That is taken as a pause, "
            "as likely as not to last as long again; give the day that it ends, if it is known."
        )


def of_count(result: EventForecast, unit: Unit) -> Iterator[str]:
    """Yield what is assumed of the events, or the outcomes."""
    rate = "The event rate" if unit == "event" else "The time to an outcome"
    if result.plan_share == 1:
        yield f"{rate} rests wholly on the plan, and on there having been no {unit}."
    elif result.plan_share >= 0.05:
        share = percent(result.plan_share)
        yield f"{rate} rests {share} on the plan, the rest on the data."
    if delay := result.delay:
        cause = "Events wait for a visit" if delay.at_visits else "Reports lag"
        yield (
            f"{cause}, by a median of {counted(delay.median_days, 'day')}, so about "
            f"{counted(round(delay.unreported_events), unit)} may have happened unseen."
        )
    if result.pending_events:
        pending = counted(result.pending_events, "event")
        yield f"Adjudication is pending for {pending}, counted at the rate confirmed so far."
    if result.overdue:
        overdue = counted(result.overdue, "subject")
        yield f"Three visits or more were missed by {overdue}, who may in truth be dropouts."

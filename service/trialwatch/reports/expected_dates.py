"""How the forecast of a date is written, in a sentence and in the cells of a table."""

from datetime import date

from trialstats.forecast.results import Dates
from trialwatch.views.forecast import DateForecast, TargetDate
from trialwatch.wording import counted, long_date, percent

_LEAST_DOUBT = 1e-4


def median_cell(forecast: DateForecast) -> str:
    """Return the expected date, or the words that stand for it if there is none."""
    if forecast.median:
        return forecast.median.isoformat()
    return "unknown" if forecast.probability_reached is None else "may never"


def interval_cell(forecast: DateForecast | Dates) -> str:
    """Return the 90% interval of the date."""
    if not forecast.low:
        return "-"
    return f"{forecast.low} to {forecast.high or 'never'}"


def chance_cell(forecast: DateForecast) -> str:
    """Return the chance of ever reaching the target. A forecast is never shown as certain."""
    chance = forecast.probability_reached
    if chance is not None and not forecast.reason:
        chance = min(max(chance, _LEAST_DOUBT), 1 - _LEAST_DOUBT)
    return percent(chance)


def around(dates: DateForecast | Dates) -> str:
    """Return the end of a sentence: "around" the median date, and then its interval."""
    assert dates.median
    assert dates.low
    median = f"around {long_date(dates.median)}"
    if not dates.high:
        return f"{median}, and hardly before {long_date(dates.low)}."
    return f"{median}; 90% between {long_date(dates.low)} and {long_date(dates.high)}."


def expected_sentence(subject: str, forecast: DateForecast) -> str:
    """Return when `subject`, such as "Event 33", is expected."""
    chance = percent(forecast.probability_reached)
    if forecast.reason and forecast.median:
        return f"{subject} was reached on {long_date(forecast.median)}."
    if forecast.reason:
        verdict = "cannot be reached" if forecast.probability_reached == 0 else "has no forecast"
        return f"{subject} {verdict}. {forecast.reason}"
    if not (forecast.median and forecast.low):
        return f"{subject} may never be reached: the chance that it will is {chance}."
    sentence = f"{subject} is expected {around(forecast)}"
    if not forecast.high:
        sentence += f" The chance that it is ever reached is {chance}."
    if forecast.known and forecast.known.median:
        sentence += f" That should be known {around(forecast.known)}"
    return sentence


def deadline_sentence(target: TargetDate, by: date | None, unit: str = "event") -> str:
    """Return the chance of a target by a date, and the subjects it takes; "" without a date."""
    if by is None:
        return ""
    goal = f"{counted(target.events, unit)} by {long_date(by)}"
    chance = target.probability_by_deadline
    sentence = "" if chance is None else f"The chance of {goal} is {percent(chance)}."
    needed = target.subjects_needed
    if needed is None:
        return sentence
    if needed.more is None:
        answer = (
            f"No number of subjects makes {goal} likely enough at this pace of enrollment: "
            f"the chance is {percent(needed.probability)} at most."
        )
    elif needed.more == 0:
        answer = f"No more subjects are needed: without any it is {percent(needed.probability)}."
    else:
        answer = (
            f"For a chance of {percent(needed.probability)} of {goal}, it takes "
            f"{counted(needed.more, 'more subject')}, which makes {needed.in_all:,} in all."
        )
    return f"{sentence} {answer}".strip()

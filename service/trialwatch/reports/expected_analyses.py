"""How the forecast of an analysis with a trigger is written, and that of its conditions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from trialwatch.reports import expected_dates
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.reports.triggers import count_in_words, follow_up_in_words
from trialwatch.views.forecast import (
    Condition,
    ConditionForecast,
    DateForecast,
    LookForecast,
    Obstacle,
)
from trialwatch.views.looks import UpcomingLook
from trialwatch.wording import counted, listed, long_date, paragraph, percent

Analysis = UpcomingLook | LookForecast

_NEARLY_SURE = 0.995


def condition_in_words(condition: Condition) -> str:
    """Return a condition as a noun, such as "300 OS events"."""
    if condition.name:
        return count_in_words(condition.name, condition.target or 0, condition.unit)
    if condition.kind == "days_after_last_subject":
        return follow_up_in_words(condition.target or 0)
    if condition.day is None:
        return "the analysis before it"
    label = {"on": "the date", "latest": "the latest date", "agreed": "the agreed cutoff"}
    return f"{label[condition.kind]} of {long_date(condition.day)}"


def analysis_sentence(subject: str, look: Analysis) -> str:
    """Return when an analysis is expected, and which of its conditions will decide that."""
    forecast = look.forecast
    chance = forecast.probability_reached
    if chance is None:
        return f"{subject} has no forecast. {forecast.reason}"
    if chance == 0:
        deciding = deciding_condition(look)
        return f"{subject} will not be reached, as it waits for {condition_in_words(deciding)}."
    if forecast.median and forecast.low == forecast.high:
        when = f"{subject} is expected on {long_date(forecast.median)}."
    else:
        when = expected_dates.expected_sentence(subject, forecast)
    superseded = ""
    if look.probability_superseded >= 1 - _NEARLY_SURE:
        superseded = (
            f"The chance is {_short_of_certain(look.probability_superseded)} that a later "
            "analysis comes first, and ends the series."
        )
    return paragraph(when, _deciding_sentence(look), superseded)


def deciding_condition(look: Analysis) -> ConditionForecast:
    """Return the condition that is likeliest to give the cutoff."""
    return max(look.conditions, key=lambda each: each.probability_deciding or 0)


def _deciding_sentence(look: Analysis) -> str:
    if len(look.conditions) < 2:
        return ""
    deciding = deciding_condition(look)
    words = condition_in_words(deciding)
    if deciding.kind == "agreed":
        return "That cutoff has been agreed."
    chance = _short_of_certain(deciding.probability_deciding)
    return f"It is most likely to be decided by {words}, with a chance of {chance}."


def awaited_extract_sentence(look: UpcomingLook, as_of: date | None, today: date) -> str:
    """Return that an analysis's date has passed with no extract to reach it, or else ""."""
    day = look.forecast.median
    if day is None or day >= today or (as_of and day <= as_of):
        return ""
    latest = f"the latest is of {long_date(as_of)}" if as_of else "none has arrived"
    return f"That date has passed, so the analysis is waiting for an extract: {latest}."


@dataclass(frozen=True)
class Hindrance:
    """A condition that the data will not meet, and the analyses that wait for it."""

    condition: ConditionForecast
    obstacle: Obstacle
    looks: list[Analysis]

    @property
    def sentence(self) -> str:
        numbers = [str(look.number) for look in self.looks]
        one = len(numbers) == 1
        subject = f"Analysis {numbers[0]} waits" if one else f"Analyses {listed(numbers)} wait"
        verdict = "will never come" if self.obstacle.is_certain else "may never come"
        lead = f"{subject} for {condition_in_words(self.condition)}, which {verdict}."
        can_be_reached = all(look.forecast.probability_reached for look in self.looks)
        otherwise = ""
        if self.obstacle.is_certain and can_be_reached:
            otherwise = "Another condition can still give the cutoff."
        return paragraph(lead, self.obstacle.cause, otherwise, self.obstacle.remedy)


def hindrances(looks: Iterable[Analysis]) -> dict[str, Hindrance]:
    """Return the conditions that the data will not meet, each under a name that stays."""
    found: dict[str, Hindrance] = {}
    for look in looks:
        for condition in look.conditions:
            if obstacle := condition.obstacle:
                name = f"{obstacle.kind}-{condition.name or 'days'}-{condition.target}"
                found.setdefault(name, Hindrance(condition, obstacle, [])).looks.append(look)
    return found


def conditions_table(looks: Sequence[Analysis], as_of: date | None) -> Table:
    """Return each condition's progress, its own date, and its chance of giving the cutoff."""
    table = TableBuilder((look, each) for look in looks for each in look.conditions)
    table.numeric("Analysis", lambda row: str(row[0].number))
    table.text("Condition", lambda row: condition_in_words(row[1]).removeprefix("the "))
    table.text("So far", lambda row: _progress_cell(row[1], as_of))
    table.text("Date", lambda row: date_cell(row[1].forecast))
    table.text("90% interval", lambda row: interval_cell(row[1].forecast))
    table.numeric("Decides", lambda row: _deciding_cell(*row))
    return table.build()


def date_cell(forecast: DateForecast) -> str:
    return "never" if forecast.probability_reached == 0 else expected_dates.median_cell(forecast)


def interval_cell(forecast: DateForecast) -> str:
    """Return the 90% interval, or "-" if it is a single day."""
    return "-" if forecast.low == forecast.high else expected_dates.interval_cell(forecast)


def _progress_cell(condition: ConditionForecast, as_of: date | None) -> str:
    if condition.so_far is not None and condition.target:
        if condition.so_far >= condition.target:
            return "met"
        return f"{condition.so_far:,} ({condition.so_far * 100 // condition.target}%)"
    day = condition.forecast.high
    if day is None or day != condition.forecast.low or as_of is None:
        return "-"
    days_left = (day - as_of).days
    return "met" if days_left <= 0 else f"{counted(days_left, 'day')} to go"


def _deciding_cell(look: Analysis, condition: ConditionForecast) -> str:
    if len(look.conditions) == 1:
        return "-"
    return _short_of_certain(condition.probability_deciding)


def _short_of_certain(chance: float | None) -> str:
    """Return a share of the draws as a percentage, which is never shown as certain."""
    return percent(None if chance is None else min(max(chance, 1 - _NEARLY_SURE), _NEARLY_SURE))

"""The sentences and tables that explain a forecast."""

from collections.abc import Iterable
from datetime import date

from trialstats.forecast.backtesting import Backtest
from trialstats.forecast.results import ModelComparison
from trialwatch.views import phrases
from trialwatch.views.forecast import DateForecast, ForecastDetails, TargetDate, Unit, WhatIf
from trialwatch.views.grids import Grid
from trialwatch.views.open import TrialProgress
from trialwatch.wording import counted, long_date, percent


def last_subject(outlook: ForecastDetails) -> str:
    if (dates := outlook.last_subject) is None:
        return ""
    if dates.median is None:
        return "The last subject may never be randomized."
    return f"The last subject is expected around {long_date(dates.median)}{phrases.span(dates)}"


def by_the_end(outlook: ForecastDetails) -> str:
    if (count := outlook.by_deadline) is None:
        return ""
    sentence = (
        f"By {long_date(count.day)}, about {counted(round(count.expected), outlook.unit)} can be "
        f"expected; 90% between {count.low:,} and {count.high:,}."
    )
    if (power := outlook.blinded_power) is None:
        return sentence
    if power.by_end == power.at_target:
        return f"{sentence} At the planned effect, the power is {percent(power.at_target)}."
    return (
        f"{sentence} At the planned effect, ending then would give a power of "
        f"{percent(power.by_end)}, against {percent(power.at_target)} at the target."
    )


def in_time(target: TargetDate, by: date | None, unit: Unit = "event") -> str:
    if by is None:
        return ""
    goal = f"{counted(target.events, unit)} by {long_date(by)}"
    chance = target.probability_by_deadline
    sentence = "" if chance is None else f"The chance of {goal} is {percent(chance)}."
    if (needed := target.subjects_needed) is None:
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


def what_if(answer: WhatIf) -> list[str]:
    (target,) = answer.changed.targets
    sentences = [
        phrases.outlook(f"{answer.changed.unit.capitalize()} {target.events:,}", target),
        in_time(target, answer.by, answer.changed.unit),
        last_subject(answer.changed),
        by_the_end(answer.changed),
    ]
    return [*filter(None, sentences)]


def side_by_side(answer: WhatIf) -> Grid:
    rows = [
        [
            name,
            f"{target.events:,}",
            phrases.expected(target),
            phrases.interval(target),
            percent(target.probability_by_deadline if answer.by else target.probability_reached),
        ]
        for name, forecast in (("As planned", answer.as_planned), ("What if", answer.changed))
        for target in forecast.targets
    ]
    chance = f">Chance by {answer.by}" if answer.by else ">Chance"
    return Grid(["", ">Target", "Expected", "90% interval", chance], rows)


def sources(targets: Iterable[tuple[int, DateForecast]]) -> Grid:
    """The events expected by each target's median date, or else ever."""
    rows = [
        [f"{target:,}", f"{parts.observed:,}"]
        + [f"{part:,.1f}" for part in (parts.at_risk, parts.in_run_in, parts.to_enroll)]
        for target, forecast in targets
        if (parts := forecast.sources)
    ]
    return Grid([">Target", ">Observed", ">At risk", ">In run-in", ">Still to enroll"], rows)


def models(compared: ModelComparison) -> Grid:
    """With the dates of the last three targets at most."""
    best = min(model.aic for model in compared.models)
    rows = [
        [model.name, f"{model.aic - best:,.1f}", percent(model.weight)]
        + [str(day or "never") for day in model.dates[-3:]]
        for model in compared.models
    ]
    dates = [f"Event {target:,}" for target in compared.targets[-3:]]
    return Grid(["Model", ">AIC over best", ">Weight", *dates], rows)


def hindcasts(backtest: Backtest) -> Grid:
    rows = [
        [
            str(each.as_of),
            f"{each.events:,}",
            f"{each.target:,}",
            str(each.median or "may never"),
            phrases.interval(each),
            str(each.came_true),
            f"{each.error:+.0%}",
            "yes" if each.held else "no",
        ]
        for each in backtest.forecasts
    ]
    headings = ["Forecast on", ">Events", ">Target", "Expected", "90% interval", "Came true"]
    return Grid([*headings, ">Error", "Held"], rows)


def verdict(backtest: Backtest) -> str:
    held, made = sum(each.held for each in backtest.forecasts), len(backtest.forecasts)
    return (
        f"The 90% interval held the true date in {held} of {counted(made, 'forecast')}. The median "
        f"error was {backtest.median_error:.0%} of the time left, and the interval score "
        f"{backtest.score:.2f}."
    )


def blinded_size(view: TrialProgress) -> str:
    if (found := view.blinded_size) is None:
        return ""
    what = "subjects with an outcome, to have the planned power"
    if view.unit == "event":
        what = "subjects, to reach the last look by the planned end"
    planned = f"; {found.planned:,} are planned" if found.planned else ""
    within = f" Within the protocol's limits, the advice is {found.advised:,}."
    return (
        f"At the planned effect, the pooled {found.parameter} of {found.pooled:g} calls for "
        f"{found.needed:,} {what}{planned}.{within * (found.advised != found.needed)}"
    )

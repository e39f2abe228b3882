"""The answer to a what-if question: the forecast under a change, beside the one as planned."""

from collections.abc import Iterator

from trialwatch.reports import expected_analyses, expected_dates
from trialwatch.reports.document import Block, Text
from trialwatch.reports.sections.open import enrollment, forecast
from trialwatch.reports.tables import Column, Table, numeric
from trialwatch.reports.triggers import noun_of
from trialwatch.views.forecast import TargetDate, WhatIf
from trialwatch.wording import long_date, paragraph, percent


def what_if_blocks(answer: WhatIf) -> Iterator[Block]:
    """Yield the answer as the terminal shows it."""
    lead, *rest = sentences(answer)
    yield Text("answer", lead)
    yield Text("paragraph", paragraph(*rest))
    yield comparison_table(answer)
    yield Text("note", paragraph(*answer.changed.assumptions))


def sentences(answer: WhatIf) -> list[str]:
    """Return what the change would bring. The first sentence gives the target's date."""
    changed = answer.changed
    if changed.looks:
        return [sentence for sentence in _last_analysis_sentences(answer) if sentence]
    (target,) = changed.targets
    subject = f"{changed.unit.capitalize()} {target.events:,}"
    candidates = [
        expected_dates.expected_sentence(subject, target),
        expected_dates.deadline_sentence(target, answer.by, changed.unit),
        enrollment.last_subject_sentence(changed),
        forecast.planned_end_sentence(changed),
    ]
    return [sentence for sentence in candidates if sentence]


def _last_analysis_sentences(answer: WhatIf) -> Iterator[str]:
    changed = answer.changed
    last = changed.looks[-1]
    yield expected_analyses.analysis_sentence("The final analysis", last)
    chance = last.forecast.probability_by_deadline
    if answer.by and chance is not None:
        yield f"The chance of its cutoff by {long_date(answer.by)} is {percent(chance)}."
    for each in last.conditions:
        if each.name and each.target and each.subjects_needed:
            target = TargetDate(events=each.target, subjects_needed=each.subjects_needed)
            yield expected_dates.deadline_sentence(target, answer.by, noun_of(each.name, each.unit))
    for hindrance in expected_analyses.hindrances(changed.looks).values():
        yield hindrance.sentence
    yield enrollment.last_subject_sentence(changed)


def _analyses_table(answer: WhatIf) -> Table:
    rows = []
    for pair in zip(answer.as_planned.looks, answer.changed.looks, strict=True):
        for name, look in zip(("As planned", "What if"), pair, strict=True):
            dates = look.forecast
            chance = dates.probability_by_deadline if answer.by else dates.probability_reached
            deciding = "-"
            if chance is not None:
                condition = expected_analyses.deciding_condition(look)
                deciding = expected_analyses.condition_in_words(condition)
            median = expected_analyses.date_cell(dates)
            interval = expected_analyses.interval_cell(dates)
            rows.append([str(look.number), name, median, interval, percent(chance), deciding])
    chance_title = numeric(f"Chance by {answer.by}" if answer.by else "Chance")
    titles: list[Column | str] = [
        numeric("Analysis"),
        "",
        "Expected",
        "90% interval",
        chance_title,
        "Likely decided by",
    ]
    return Table(titles, rows)


def comparison_table(answer: WhatIf) -> Table:
    """Return the target's date as planned, and under the change."""
    if answer.changed.looks:
        return _analyses_table(answer)
    rows = []
    for name, scenario in (("As planned", answer.as_planned), ("What if", answer.changed)):
        for target in scenario.targets:
            chance = target.probability_by_deadline if answer.by else target.probability_reached
            median = expected_dates.median_cell(target)
            interval = expected_dates.interval_cell(target)
            rows.append([name, f"{target.events:,}", median, interval, percent(chance)])
    chance_title = f"Chance by {answer.by}" if answer.by else "Chance"
    return Table(["", numeric("Target"), "Expected", "90% interval", numeric(chance_title)], rows)

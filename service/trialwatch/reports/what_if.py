"""The answer to a what-if question: the forecast under a change, beside the one as planned."""

from collections.abc import Iterator

from trialwatch.reports import expected_dates
from trialwatch.reports.document import Block, Text
from trialwatch.reports.sections.open import enrollment, forecast
from trialwatch.reports.tables import Table, numeric
from trialwatch.views.forecast import WhatIf
from trialwatch.wording import paragraph, percent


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
    (target,) = changed.targets
    subject = f"{changed.unit.capitalize()} {target.events:,}"
    candidates = [
        expected_dates.expected_sentence(subject, target),
        expected_dates.deadline_sentence(target, answer.by, changed.unit),
        enrollment.last_subject_sentence(changed),
        forecast.planned_end_sentence(changed),
    ]
    return [sentence for sentence in candidates if sentence]


def comparison_table(answer: WhatIf) -> Table:
    """Return the target's date as planned, and under the change."""
    rows = []
    for name, scenario in (("As planned", answer.as_planned), ("What if", answer.changed)):
        for target in scenario.targets:
            chance = target.probability_by_deadline if answer.by else target.probability_reached
            median = expected_dates.median_cell(target)
            interval = expected_dates.interval_cell(target)
            rows.append([name, f"{target.events:,}", median, interval, percent(chance)])
    chance_title = f"Chance by {answer.by}" if answer.by else "Chance"
    return Table(["", numeric("Target"), "Expected", "90% interval", numeric(chance_title)], rows)

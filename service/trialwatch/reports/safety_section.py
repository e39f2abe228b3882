"""The closed report's section on adverse events and deaths."""

from collections.abc import Iterator

from trialwatch.reports import effect_charts
from trialwatch.reports.document import Block, Chart, Table, Text
from trialwatch.views import safety_text
from trialwatch.views.closed import ClosedView


def by_arm(view: ClosedView) -> Iterator[Block]:
    arms = [each for each in view.safety_by_arm if each.categories]
    if not arms:
        return
    yield Text("heading", safety_text.title("Safety by arm", arms[0].as_of))
    for each in arms:
        if rows := safety_text.named_rows(each):
            svg = effect_charts.adverse_events(rows, each.arms, each.randomized)
            yield Chart(svg, "The risk of adverse events in each arm, and the difference")
        yield Table(safety_text.by_arm(each))
    notes = [
        "Subjects are counted as randomized, and a death once, whichever source tells of it.",
        "Intervals are not adjusted for their number, or for repeated checks.",
    ]
    if any(len(each.reported) < len(each.categories) for each in arms):
        notes.append("What is not reported is unknown: the data have no column that could show it.")
    if arms[0].by_period:
        notes.append(
            "Differences are within periods, so they leave out any that lacks one of the arms."
        )
    if arms[0].uncoded:
        notes.append(f"Left out for want of a code: {arms[0].uncoded:,}.")
    yield Text("note", " ".join(notes))

"""The closed report's section on adverse events and deaths."""

from collections.abc import Iterator

from trialwatch.reports import effect_charts
from trialwatch.reports.document import Block, Chart, Table, Text
from trialwatch.views import safety_text
from trialwatch.views.closed import ClosedView
from trialwatch.views.phrases import long_date


def by_arm(view: ClosedView) -> Iterator[Block]:
    arms = [each for each in view.safety_by_arm if each.categories]
    if not arms:
        return
    as_of, left_out = long_date(arms[0].as_of), arms[0].uncoded
    yield Text("heading", f"Safety by arm, for the subjects randomized by {as_of}")
    for each in arms:
        svg = effect_charts.adverse_events(safety_text.named_rows(each), each.arms, each.randomized)
        yield Chart(svg, "The risk of adverse events in each arm, and the difference")
        yield Table(safety_text.by_arm(each))
    yield Text(
        "note",
        "Intervals are not adjusted for their number, or for repeated checks."
        + " Differences are within periods, so they leave out any that lacks one of the arms."
        * arms[0].by_period
        + f" Left out for want of a code: {left_out:,}." * bool(left_out),
    )

"""Events and looks: the events so far, the forecast from there, and the date of each look."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING, NamedTuple, Self

from trialstats.forecast.results import EventsByDate
from trialwatch.reports import expected_dates
from trialwatch.reports.calendar_charts import (
    as_days,
    draw_events,
    draw_expected_date,
    draw_target,
)
from trialwatch.reports.canvas import BLUE, INK, VERMILION, calendar_axes, chart, legend_above
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.sections.open import analyses
from trialwatch.reports.sections.open.enrollment import last_subject_sentence
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.views.forecast import DateForecast, ForecastDetails
from trialwatch.views.looks import AnyLook, ReachedLook, UpcomingLook
from trialwatch.views.open import RunningTotal, TrialView
from trialwatch.views.report_context import ReportContext
from trialwatch.wording import counted, long_date, paragraph, percent, plural

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UPCOMING_NOTE = (
    "The cutoff of an upcoming look is the median of a forecast from blinded data. "
    "Chance is that of ever reaching the target."
)


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    if view.analysis_sets:
        yield from analyses.report_blocks(view)
    else:
        yield Text("heading", f"{plural(view.unit)} and looks")
        if view.randomized or view.event_forecast:
            yield _events_chart(view)
        if view.looks:
            yield _looks_table(view.looks)
    yield Text("paragraph", only_endpoint_by_the_end(view))
    yield Text("paragraph", _blinded_size_sentence(view))
    notes = _notes(view)
    if not view.analysis_sets and any(isinstance(look, UpcomingLook) for look in view.looks):
        notes.insert(0, _UPCOMING_NOTE)
    yield Text("note", " ".join(notes))


def status_blocks(view: TrialView) -> Iterator[Block]:
    if view.analysis_sets:
        yield from analyses.schedule_blocks(view)
        yield analyses.counts_table(view)
    elif view.looks:
        yield _looks_table(view.looks)
    else:
        yield Table(columns=[], rows=[])  # the terminal keeps the blank line of the absent table
    yield Text("paragraph", paragraph(last_subject_sentence(view), only_endpoint_by_the_end(view)))
    yield Text("paragraph", _blinded_size_sentence(view))


def status_notes(view: TrialView) -> Iterator[Block]:
    """Yield the small print, which the terminal puts last."""
    yield Text("note", paragraph(*_notes(view)))


def planned_end_sentence(forecast: ForecastDetails) -> str:
    """Return the count and the power to expect by the planned end, or "" if there is no end."""
    count = forecast.by_deadline
    if count is None:
        return ""
    sentence = (
        f"By {long_date(count.day)}, about {counted(round(count.expected), forecast.unit)} can be "
        f"expected; 90% between {count.low:,} and {count.high:,}."
    )
    power = forecast.blinded_power
    if power is None:
        return sentence
    if power.by_end == power.at_target:
        return f"{sentence} At the planned effect, the power is {percent(power.at_target)}."
    return (
        f"{sentence} At the planned effect, ending then would give a power of "
        f"{percent(power.by_end)}, against {percent(power.at_target)} at the target."
    )


def only_endpoint_by_the_end(view: TrialView) -> str:
    """Return the same for a trial, or "" if it has several endpoints, whose table says it."""
    return "" if view.first_endpoint else planned_end_sentence(view)


def _blinded_size_sentence(view: TrialView) -> str:
    """Return the blinded re-estimation of the sample size, or "" if there is none."""
    size = view.blinded_size
    if size is None:
        return ""
    if view.unit == "event":
        purpose = "subjects, to reach the last look by the planned end"
    else:
        purpose = "subjects with an outcome, to have the planned power"
    planned = f"; {size.planned:,} are planned" if size.planned else ""
    sentence = (
        f"At the planned effect, the pooled {size.parameter} of {size.pooled:g} calls for "
        f"{size.needed:,} {purpose}{planned}."
    )
    if size.advised != size.needed:
        sentence += f" Within the protocol's limits, the advice is {size.advised:,}."
    return sentence


def _notes(view: TrialView) -> list[str]:
    """Return the forecast's assumptions, and a sentence for each look merged into another."""
    notes = list(view.assumptions)
    if view.analysis_sets:
        return [*notes, *analyses.notes(view)]
    for look in view.looks:
        if isinstance(look, ReachedLook):
            notes += [
                f"Look {look.number} also stands for the look planned at "
                f"{counted(target, look.unit)}, which had the same cutoff."
                for target in look.merged_targets
            ]
    return notes


def _looks_table(looks: Sequence[AnyLook]) -> Table:
    table = TableBuilder(looks)
    table.numeric("Look", lambda look: str(look.number))
    table.numeric("Target", _target_cell)
    table.text("State", lambda look: look.state)
    table.numeric(plural(looks[0].unit), _events_cell)
    table.text("Cutoff", _cutoff_cell)
    if any(isinstance(look, UpcomingLook) for look in looks):
        table.text("90% interval", _interval_cell)
        table.numeric("Chance", _chance_cell)
    return table.build()


def _target_cell(look: AnyLook) -> str:
    return "extra" if isinstance(look, ReachedLook) and look.extra else f"{look.target:,}"


def _events_cell(look: AnyLook) -> str:
    return "-" if isinstance(look, UpcomingLook) else f"{look.events:,}"


def _cutoff_cell(look: AnyLook) -> str:
    if isinstance(look, UpcomingLook):
        return expected_dates.median_cell(look.forecast)
    return look.cutoff.isoformat()


def _interval_cell(look: AnyLook) -> str:
    return expected_dates.interval_cell(look.forecast) if isinstance(look, UpcomingLook) else "-"


def _chance_cell(look: AnyLook) -> str:
    return expected_dates.chance_cell(look.forecast) if isinstance(look, UpcomingLook) else "-"


class Mark(NamedTuple):
    """A marker on the forecast chart, for an analysis or another target number of events."""

    name: str
    target: int
    reached: tuple[date, int] | None  # the cutoff, and the count by then
    forecast: DateForecast

    @classmethod
    def of(cls, look: AnyLook) -> Self:
        target = look.target or 0
        if isinstance(look, UpcomingLook):
            return cls(f"Look {look.number}", target, None, look.forecast)
        return cls(f"Look {look.number}", target, (look.cutoff, look.events), DateForecast())


def _events_chart(view: TrialView) -> Chart:
    today = view.as_of or view.event_forecast[0].day
    began = view.enrollment_history.days[0] if view.enrollment_history.days else today
    marks = tuple(Mark.of(look) for look in view.looks)
    planned = view.planned.events
    svg = events(view.event_history, (began, today), view.event_forecast, marks, view.unit, planned)
    return Chart(svg, "Events over time, with the forecast and the date of each look")


@chart(height=3.6)
def events(
    axes: "Axes",
    history: RunningTotal,
    span: tuple[date, date],
    path: tuple[EventsByDate, ...],
    marks: tuple[Mark, ...],
    unit: str = "event",
    planned: tuple[tuple[date, float], ...] = (),
) -> None:
    """Draw the events so far, the forecast's fan, the plan, and each look at its date."""
    draw_events(axes, history, span, path)
    if planned:
        dates, counts = zip(*planned, strict=True)
        left, right = axes.get_xlim()
        axes.plot(as_days(*dates), counts, color=VERMILION, linestyle="-.", lw=1.1, label="Plan")
        axes.set_xlim(min(left, axes.get_xlim()[0]), right)  # the plan may run off to the right
    for mark in marks:
        draw_target(axes, mark.target, f"{mark.name}: {mark.target:,}")
        if mark.reached:
            cutoff, count = mark.reached
            axes.plot(as_days(cutoff), count, "o", color=INK)
        else:
            draw_expected_date(axes, mark.target, mark.forecast, BLUE)
    calendar_axes(axes, f"{plural(unit)}, all arms together")
    legend_above(axes)

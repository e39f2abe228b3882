"""For a protocol with [[looks]]: each analysis and its conditions, and each count over time."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING

from trialwatch.protocol.looks import ONLY_ENDPOINT
from trialwatch.reports import expected_analyses
from trialwatch.reports.calendar_charts import as_days, draw_events, draw_expected_date, draw_target
from trialwatch.reports.canvas import BLUE, GRAY, INK, calendar_axes, chart, legend_above
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.reports.triggers import trigger_in_words
from trialwatch.views.forecast import ConditionForecast, DateForecast
from trialwatch.views.looks import AnyLook, ReachedLook, UpcomingLook
from trialwatch.views.open import AnalysisSetCount, TrialView
from trialwatch.wording import listed, long_date, plural

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ANALYSES_COUNTED = 3  # the last of those reached have a column of counts
_LONG_SHOT = 0.05  # a smaller chance of waiting for the analysis before is outside the interval
_CUTOFFS_LABELED = 12
_CONDITIONS_NOTE = (
    "Dates ahead are medians of a forecast from blinded data. Decides is the chance that a "
    "condition is the one that gives the cutoff."
)


def report_blocks(view: TrialView) -> Iterator[Block]:
    yield Text("heading", "Analyses and their triggers")
    yield from schedule_blocks(view)
    if _with_conditions(view):
        yield Text("note", _CONDITIONS_NOTE)
    yield Text("heading", "Counts, all arms together")
    yield counts_table(view)
    for count in _distinct(view):
        if view.randomized or count.path:
            yield _count_chart(view, count)


def schedule_blocks(view: TrialView) -> Iterator[Block]:
    """Yield a table of the analyses, and one of the conditions of those ahead."""
    if view.looks:
        yield _analyses_table(view.looks)
    if ahead := _with_conditions(view):
        yield expected_analyses.conditions_table(ahead, view.as_of)


def notes(view: TrialView) -> Iterator[str]:
    """Yield what each count's forecast assumes, and which analyses stand for several."""
    counts_by_note: dict[str, list[str]] = {}
    for count in _distinct(view):
        for note in count.assumptions:
            counts_by_note.setdefault(note, []).append(count.name)
    for note, names in counts_by_note.items():
        yield note if names == [ONLY_ENDPOINT] else f"{listed(names)}: {note}"
    for look in view.looks:
        if isinstance(look, ReachedLook) and (merged := len(look.merged_entries)):
            others = "the one" if merged == 1 else f"the {merged}"
            yield f"Analysis {look.number} also stands for {others} planned before it."


def counts_table(view: TrialView) -> Table:
    """Return each hypothesis's count: at the last analyses, now, and by the planned end."""
    table = TableBuilder(view.analysis_sets)
    if view.first_endpoint:
        table.text("Name", lambda count: count.name)
    table.text("Endpoint", lambda count: count.title)
    table.text("Counted in", lambda count: f"{count.unit}s")
    reached = [look for look in view.looks if isinstance(look, ReachedLook)]
    for look in reached[-_ANALYSES_COUNTED:]:
        _add_counts_at(table, look)
    table.numeric("So far", lambda count: f"{count.count:,}")
    ends = [count.by_deadline.day for count in view.analysis_sets if count.by_deadline]
    if ends:
        table.numeric(f"By {long_date(ends[0])} (90%)", _by_deadline_cell)
    return table.build()


def _add_counts_at(table: TableBuilder[AnalysisSetCount], look: ReachedLook) -> None:
    cells = {name: f"{count:,}" for name, count in look.counts.items()}
    table.numeric(f"Analysis {look.number}", lambda count: cells.get(count.name, "-"))


def _by_deadline_cell(count: AnalysisSetCount) -> str:
    by_end = count.by_deadline
    return f"{by_end.median:,} ({by_end.low:,} to {by_end.high:,})" if by_end else "unknown"


def _with_conditions(view: TrialView) -> list[UpcomingLook]:
    """Return the analyses ahead that wait for more than a date."""
    ahead = [look for look in view.looks if isinstance(look, UpcomingLook)]
    return [look for look in ahead if not all(map(_is_a_date_or_a_long_shot, look.conditions))]


def _is_a_date_or_a_long_shot(condition: ConditionForecast) -> bool:
    if condition.kind == "previous":
        return (condition.probability_deciding or 0) < _LONG_SHOT
    return condition.kind == "on"


def _distinct(view: TrialView) -> list[AnalysisSetCount]:
    """Return one count for each endpoint and population. Several arms' hypotheses share one."""
    distinct: dict[tuple[str | None, str | None], AnalysisSetCount] = {}
    for count in view.analysis_sets:
        distinct.setdefault((count.endpoint, count.population), count)
    return [*distinct.values()]


def _analyses_table(looks: Sequence[AnyLook]) -> Table:
    table = TableBuilder(looks)
    table.numeric("Analysis", lambda look: str(look.number))
    table.text("State", _state_cell)
    table.text("Cutoff", _cutoff_cell)
    if any(isinstance(look, UpcomingLook) for look in looks):
        table.text("90% interval", _interval_cell)
    table.text("Trigger", lambda look: trigger_in_words(look) if look.trigger else "extra")
    return table.build()


def _state_cell(look: AnyLook) -> str:
    is_unlikely = isinstance(look, UpcomingLook) and not look.is_likely_held
    return "unlikely" if is_unlikely else look.state


def _cutoff_cell(look: AnyLook) -> str:
    if isinstance(look, UpcomingLook):
        return expected_analyses.date_cell(look.forecast)
    return look.cutoff.isoformat()


def _interval_cell(look: AnyLook) -> str:
    return expected_analyses.interval_cell(look.forecast) if isinstance(look, UpcomingLook) else "-"


def _count_chart(view: TrialView, count: AnalysisSetCount) -> Chart:
    today = view.as_of or count.path[0].day
    began = view.enrollment_history.days[0] if view.enrollment_history.days else today
    names = [
        each.name
        for each in view.analysis_sets
        if (each.endpoint, each.population) == (count.endpoint, count.population)
    ]
    targets = []
    cutoffs: list[tuple[int, date, int | None]] = []
    for look in view.looks:
        if isinstance(look, UpcomingLook):
            targets += [
                (look.number, each.target, each.forecast)
                for each in look.conditions
                if each.name in names and each.target
            ]
            if look.forecast.median and look.is_likely_held:
                cutoffs.append((look.number, look.forecast.median, None))
        else:
            cutoffs.append((look.number, look.cutoff, look.counts.get(count.name)))
    svg = count_over_time(count, (began, today), tuple(targets), tuple(cutoffs))
    return Chart(svg, f"{count.title}: {count.unit}s over time, with the forecast")


@chart(height=2.9)
def count_over_time(
    axes: "Axes",
    count: AnalysisSetCount,
    span: tuple[date, date],
    targets: tuple[tuple[int, int, DateForecast], ...],
    cutoffs: tuple[tuple[int, date, int | None], ...],
) -> None:
    """Draw a count and its forecast, its targets across, and each analysis's cutoff upright."""
    draw_events(axes, count.history, span, count.path)
    for number, target, forecast in targets:
        draw_target(axes, target, f"Analysis {number}: {target:,}")
        draw_expected_date(axes, target, forecast, BLUE)
    numbers_by_day: dict[date, list[str]] = {}
    for number, day, counted in cutoffs:
        numbers_by_day.setdefault(day, []).append(str(number))
        if counted is not None:
            axes.plot(as_days(day), counted, "o", color=INK)
    for position, (day, numbers) in enumerate(numbers_by_day.items()):
        label = "Analysis cutoff" if position == 0 else None
        axes.axvline(as_days(day)[0], color=GRAY, linewidth=0.7, label=label)
        if len(cutoffs) <= _CUTOFFS_LABELED:
            axes.annotate(
                ", ".join(numbers),
                (as_days(day)[0], 0.02),
                xycoords=axes.get_xaxis_transform(),
                xytext=(-3, 0),
                textcoords="offset points",
                horizontalalignment="right",
                color=GRAY,
            )
    calendar_axes(axes, f"{plural(count.unit)}, all arms together")
    legend_above(axes)
    legend = axes.get_legend()
    assert legend
    legend.set_title(count.title)
    legend.get_title().set_fontweight("bold")
    legend.set_alignment("left")

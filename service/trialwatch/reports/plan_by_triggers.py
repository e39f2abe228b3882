"""The plan of a protocol with [[looks]]: its analyses, and each of several hypotheses."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from trialwatch.protocol.looks import ONLY_ENDPOINT
from trialwatch.reports.canvas import GRAY, arm_label, arm_style, chart
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.reports.triggers import count_in_words, follow_up_in_words, trigger_in_words
from trialwatch.views.plan import (
    ExpectedAnalysis,
    PlannedHypothesis,
    PlannedLevel,
    PlannedTest,
    PlanView,
)
from trialwatch.wording import (
    alpha_level,
    figure,
    listed,
    long_date,
    nominal_p,
    planned_figure,
    plural,
    z_value,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HYPOTHESES_NOTE = (
    "Each power is that of one hypothesis at a fixed alpha, with futility bounds ignored. "
    "`trialwatch simulate` gives the power of the whole graph. P-values are one-sided, and an "
    "estimate at a bound is approximate."
)

_MOST_ANALYSES_NUMBERED = 12
_LONGEST_IN_THREE_COLUMNS = 33  # characters of a legend's label


def hypotheses_sentence(view: PlanView) -> str:
    names = listed([each.name for each in view.hypotheses])
    alpha = alpha_level(sum(each.at_start.alpha for each in view.hypotheses))
    return f"It tests {names}, at a one-sided family-wise alpha of {alpha}."


def calendar_sentences(view: PlanView) -> Iterator[str]:
    """Yield when the last analysis is expected, or what the protocol must state for that."""
    last = view.analyses[view.looks[-1].number - 1 if view.looks else -1]
    if last.expected_on:
        yield f"The final analysis is expected around {long_date(last.expected_on)}."
    elif last.day is not None:
        yield f"The final analysis is expected around day {last.day:,.0f}."
    if view.dates_need:
        yield f"Expected dates need {listed(view.dates_need)}."


def analyses_table(view: PlanView) -> Table:
    """Return each analysis with its trigger and, if the plan says enough, its expected date."""
    table = TableBuilder(view.analyses)
    table.numeric("Look", lambda analysis: str(analysis.number))
    table.text("Trigger", trigger_in_words)
    if not view.dates_need:
        table.text("Expected", _expected_cell)
        table.text("Decided by", lambda analysis: _decided_by_cell(view, analysis))
    if any(analysis.randomized not in (None, view.subjects) for analysis in view.analyses):
        table.numeric("Randomized", lambda analysis: _count_cell(analysis.randomized))
    if any(ONLY_ENDPOINT in analysis.expected_events for analysis in view.analyses):
        table.numeric(
            plural(view.unit), lambda each: _count_cell(each.expected_events.get(ONLY_ENDPOINT))
        )
    return table.build()


def _expected_cell(analysis: ExpectedAnalysis) -> str:
    if analysis.day is None:
        return "not held" if analysis.expected == "skipped" else analysis.expected
    return str(analysis.expected_on or f"day {analysis.day:,.0f}")


def _decided_by_cell(view: PlanView, analysis: ExpectedAnalysis) -> str:
    condition = analysis.decided_by
    trigger = analysis.trigger
    if analysis.day is None or trigger is None:
        return "-"
    if condition is None:
        return "another analysis"
    if name := condition.hypothesis:
        units = {each.name: each.unit for each in view.method.hypotheses}
        return count_in_words(name, trigger.events[name], units.get(name, view.unit))
    if condition.key == "days_after_last_subject":
        return follow_up_in_words(trigger.days_after_last_subject or 0)
    return "the date" if condition.key == "on" else "the latest date"


def _count_cell(count: int | None) -> str:
    return "-" if count is None else f"{count:,}"


def power_table(view: PlanView) -> Table:
    """Return each hypothesis's power at its starting alpha, and at the most that it could hold."""

    def effect(hypothesis: PlannedHypothesis) -> str:
        method = view.method.hypothesis(hypothesis.name)
        simulated = hypothesis.simulated
        if simulated and (method.design_estimate is None or simulated.measure != method.measure):
            return f"{simulated.measure} {planned_figure(simulated.effect)}"
        if method.design_estimate is None:
            return "not stated"
        against = f", against {method.null_estimate:g}" if method.has_margin else ""
        return f"{method.measure} {planned_figure(method.design_estimate)}{against}"

    table = TableBuilder(view.hypotheses)
    table.text("Hypothesis", lambda each: each.name)
    table.text("Planned effect", effect)
    table.numeric("Starting alpha", lambda each: alpha_level(each.at_start.alpha))
    table.numeric("Power", lambda each: _power_cell(each.at_start))
    table.numeric("Most alpha", lambda each: alpha_level(each.at_most.alpha))
    table.numeric("Power", lambda each: _power_cell(each.at_most))
    return table.build()


def _power_cell(level: PlannedLevel) -> str:
    if level.power is None or level.alpha == 0:
        return "-"
    if level.power_standard_error is not None:
        return f"{level.power:.1%} ({level.power_standard_error:.1%})"
    return ">99.9%" if level.power > 0.999 else f"{level.power:.1%}"


def hypothesis_heading(view: PlanView, hypothesis: PlannedHypothesis) -> str:
    method = view.method.hypothesis(hypothesis.name)
    named = method.name if method.title == method.name else f"{method.name}: {method.title}"
    return f"{named} ({method.bounds})"


def bounds_table(view: PlanView, hypothesis: PlannedHypothesis) -> Table:
    """Return a hypothesis's bounds: a row for each of its looks, at each alpha that is shown."""
    method = view.method.hypothesis(hypothesis.name)
    tests = {test.number: test for test in hypothesis.looks}
    levels = [hypothesis.at_most]
    if 0 < hypothesis.at_start.alpha < hypothesis.at_most.alpha:
        levels.insert(0, hypothesis.at_start)
    table = TableBuilder((level, bound) for level in levels for bound in level.bounds)
    table.numeric("Alpha", lambda row: alpha_level(row[0].alpha))
    table.numeric("Look", lambda row: str(row[1].number))
    table.numeric(plural(method.unit), lambda row: _count_cell(tests[row[1].number].events))
    if any(test.expected_events not in (None, test.events) for test in hypothesis.looks):
        table.numeric("Expected", lambda row: _count_cell(tests[row[1].number].expected_events))
    table.numeric("Bound", lambda row: z_value(row[1].efficacy_z))
    table.numeric("Nominal p", lambda row: nominal_p(row[1].nominal_p))
    table.numeric(method.measure.capitalize(), lambda row: figure(row[1].efficacy_estimate))
    if any(_futility_cell(test) != "-" for test in hypothesis.looks):
        table.numeric("Futility", lambda row: _futility_cell(tests[row[1].number]))
    if any(_harm_cell(test) != "-" for test in hypothesis.looks):
        table.numeric("Harm", lambda row: _harm_cell(tests[row[1].number]))
    return table.build()


def _futility_cell(test: PlannedTest) -> str:
    return _stated_cell(test.futility_z, test.futility_estimate)


def _harm_cell(test: PlannedTest) -> str:
    return _stated_cell(test.harm_z, test.harm_estimate)


def _stated_cell(z: float | None, estimate: float | None) -> str:
    return figure(estimate) if z is None else f"z = {z_value(z)}"


@chart(height=4.6)
def hypotheses_plan(axes: "Axes", view: PlanView) -> None:
    """Draw each hypothesis's bounds and, if the plan says enough, its expected count over time."""
    figure_ = axes.figure
    if any(hypothesis.path for hypothesis in view.hypotheses):
        grid = figure_.add_gridspec(1, 2, width_ratios=[2, 3])
        axes.set_subplotspec(grid[0])
        _draw_counts(figure_.add_subplot(grid[1]), view)
    _draw_bounds(axes, view)
    handles, labels = axes.get_legend_handles_labels()
    columns = 3 if max(map(len, labels)) <= _LONGEST_IN_THREE_COLUMNS else 2
    figure_.legend(handles, labels, loc="outside upper left", ncols=columns, frameon=False)


def _draw_bounds(axes: "Axes", view: PlanView) -> None:
    for index, hypothesis in enumerate(view.hypotheses):
        style = arm_style(index)
        level = hypothesis.at_start if hypothesis.at_start.alpha else hypothesis.at_most
        when = "" if hypothesis.at_start.alpha else " if passed"
        aside = 0.3 * ((index + 0.5) / len(view.hypotheses) - 0.5)  # so that equal bounds all show
        axes.plot(
            [bound.number + aside for bound in level.bounds],
            np.array([bound.efficacy_z for bound in level.bounds], dtype=float),
            color=style.color,
            ls=style.dashes,
            marker=style.marker,
            label=f"{arm_label(hypothesis.name)}, alpha {alpha_level(level.alpha)}{when}",
        )
    numbers = [analysis.number for analysis in view.analyses]
    axes.set_xticks(_thinned(numbers))
    axes.set_xlim(0.6, numbers[-1] + 0.4)
    axes.set_xlabel("Look")
    axes.set_ylabel("Efficacy bound on z")


def _draw_counts(axes: "Axes", view: PlanView) -> None:
    for index, hypothesis in enumerate(view.hypotheses):
        if not hypothesis.path:
            continue
        style = arm_style(index)
        axes.plot(*np.array(hypothesis.path).T, color=style.color, ls=style.dashes)
        tested_at = {test.number for test in hypothesis.looks}
        for analysis in view.analyses:
            count = analysis.expected_events.get(hypothesis.name)
            if analysis.number in tested_at and analysis.day is not None and count is not None:
                axes.plot(analysis.day, count, style.marker, color=style.color)
    days = {each.number: each.day for each in view.analyses if each.expected == "held"}
    numbers = _thinned([*days])
    for number in numbers:
        axes.axvline(days[number] or 0, color=GRAY, linewidth=0.7, linestyle=":")
    above = axes.secondary_xaxis("top")
    above.set_xticks([days[number] or 0 for number in numbers], [*map(str, numbers)])
    above.set_xlabel("Look")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.set_xlabel("Days from the first subject")
    axes.set_ylabel("Expected events or outcomes, all arms together")


def _thinned(numbers: Sequence[int]) -> Sequence[int]:
    """Return as many of the analyses' numbers as an axis has room for, with the last."""
    step = len(numbers) // (_MOST_ANALYSES_NUMBERED + 1) + 1
    return numbers[::-step][::-1]

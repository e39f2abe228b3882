"""The latest look by arm: its counts, and doubts about the test."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from trialwatch.reports.document import Block, Text
from trialwatch.reports.effects import effect_text
from trialwatch.reports.sections.closed.curves import curves_chart
from trialwatch.reports.sections.closed.level_distribution import distribution_blocks
from trialwatch.reports.sections.open.open_summary import analysis_name
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.views.closed import ClosedView
from trialwatch.views.estimates import SurvivalDetail
from trialwatch.views.report_context import ReportContext
from trialwatch.views.results import ArmCounts, ClosedLook, Comparison, StratumCounts
from trialwatch.wording import (
    counted,
    figure,
    listed,
    listed_phrases,
    long_date,
    p_value,
    paragraph,
    plural,
)

if TYPE_CHECKING:
    pass

_DOUBTFUL_P = 0.05  # of the test of proportional hazards
_IF_NOT_PROPORTIONAL = (
    "the effect seems to change with time on study. The test still holds its level when "
    "there is no difference, but the hazard ratio is only an average. Read the curves and the "
    "restricted mean."
)


def report_blocks(view: ClosedView, context: ReportContext) -> Iterator[Block]:
    look = view.latest_look
    if look is None or look.hypotheses or not look.by_arm:
        return
    yield Text("heading", f"By arm at look {look.number}, cutoff {long_date(look.cutoff)}")
    yield from curves_chart(look.curves, "", view.method.arms)
    for each in look.comparisons:
        yield from survival_paragraph(each, view.method.control)
    yield from distribution_blocks(look.by_arm)
    yield counts_table([*look.by_arm, *look.by_stratum], look.unit, view.method.measure)
    yield from _ignoring_periods(look, view.method.measure)


def survival_paragraph(comparison: Comparison, control: str) -> Iterator[Block]:
    """Yield the medians and the further analyses of a survival endpoint."""
    if comparison.detail:
        sentences = _survival_sentences(comparison.detail, comparison.arm, control)
        yield Text("paragraph", " ".join(sentences))


def _survival_sentences(detail: SurvivalDetail, arm: str, control: str) -> Iterator[str]:
    control_median, arm_median = (
        "not reached" if days is None else f"{days:,g} days" for days in detail.medians
    )
    yield f"The median time is {arm_median} for {arm}, and {control_median} for {control}."
    restricted = detail.restricted_mean
    control_mean, arm_mean = restricted.means
    yield (
        f"Up to day {restricted.horizon:,g}, the mean time event-free is {arm_mean:,.1f} days for "
        f"{arm} and {control_mean:,.1f} for {control}, a difference of {effect_text(restricted)}."
    )
    if not restricted.planned:
        yield "That day is as far as both arms' data go, and was not fixed beforehand."
    adjusted = detail.adjusted
    if adjusted:
        lead = f"Adjusted for {', '.join(adjusted.covariates)}"
        if adjusted.left_out:
            lead += f", without {counted(adjusted.left_out, 'subject')} lacking one"
        yield f"{lead}, the hazard ratio is {effect_text(adjusted)}."
    if detail.proportional_hazards_p is not None:
        p = p_value(detail.proportional_hazards_p)
        yield f"The p-value of the test of proportional hazards is {p}."


def counts_table(counts: Sequence[ArmCounts], unit: str, measure: str) -> Table:
    """Return the subjects of each arm, and of each stratum, by what had become of them."""
    table = TableBuilder(counts)
    if any(isinstance(row, StratumCounts) for row in counts):
        table.text("Stratum", lambda row: row.stratum if isinstance(row, StratumCounts) else "All")
    table.text("Arm", lambda row: row.arm)
    table.numeric("Randomized", lambda row: f"{row.randomized:,}")
    is_by_pairs = measure == "win ratio"
    counted_title = plural(unit)
    if is_by_pairs:
        counted_title = "With any event" if unit == "event" else "Reached the end of follow-up"
    table.numeric(counted_title, lambda row: f"{row.events:,}")
    if any(row.exposure_days is not None for row in counts):
        table.numeric("Subjects with any", lambda row: f"{row.subjects_with_event:,}")
        table.numeric("Subject-years", lambda row: f"{_years(row):,.1f}")
        table.numeric("Events a subject-year", _yearly_rate_cell)
    if any(row.competing_events for row in counts):
        table.numeric("Competing events", lambda row: f"{row.competing_events:,}")
    if any(row.pending_events for row in counts):
        table.numeric("Pending", lambda row: f"{row.pending_events:,}")
    has_means = unit != "event" and not is_by_pairs and any(row.mean is not None for row in counts)
    if measure.endswith("rates") or (has_means and measure in ("risk ratio", "odds ratio")):
        table.numeric("Outcome 1 (rate)", _responders_cell)
    elif has_means and not any(row.by_level for row in counts):
        table.numeric("Mean (sd)", lambda row: f"{figure(row.mean)} ({figure(row.sd)})")
    if unit != "event" and not is_by_pairs:
        table.numeric("Missing", lambda row: f"{row.randomized - row.events:,}")
    table.numeric("Dropouts", lambda row: f"{row.dropouts:,}")
    return table.build()


def _years(counts: ArmCounts) -> float:
    return (counts.exposure_days or 0) / 365.25


def _yearly_rate_cell(counts: ArmCounts) -> str:
    return figure(counts.events / _years(counts) if counts.exposure_days else None)


def _responders_cell(counts: ArmCounts) -> str:
    if counts.mean is None:
        return "-"
    return f"{round(counts.mean * counts.events):,} ({counts.mean:.1%})"


def _ignoring_periods(look: ClosedLook, measure: str) -> Iterator[Block]:
    """Yield the effects within allocation periods beside those that pool them, if there are any."""
    rows = [
        [each.arm, effect_text(each), effect_text(each.unstratified)]
        for each in look.comparisons
        if each.unstratified
    ]
    if not rows:
        return
    within = f"{measure.capitalize()} within periods"
    yield Table(["Arm", within, "Ignoring periods: for comparison only"], rows)
    yield Text(
        "note",
        "Only the figures within periods are free of drift in prognosis. The other figures by "
        "arm pool the periods, so they describe the arms and do not compare them.",
    )


def incomplete_data_sentence(look: ClosedLook, arms: Sequence[ArmCounts]) -> str:
    """Return the look's pending events or missing outcomes by arm, or "" if it has none."""
    name = analysis_name(look)
    pending = sum(arm.pending_events or 0 for arm in arms)
    if pending:
        by_arm = [f"{arm.pending_events:,} on {arm.arm}" for arm in arms]
        recur = arms[0].exposure_days is not None
        return paragraph(
            f"At the cutoff of {name}, {counted(pending, 'event')} pending adjudication did not "
            f"count: {listed(by_arm)}.",
            "" if recur else "Those subjects were taken as event-free.",
        )
    missing = sum(arm.missing_outcomes or 0 for arm in arms)
    if missing:
        by_arm = [
            f"{arm.missing_outcomes:,} on {arm.arm} ({arm.dropouts:,} dropped out)" for arm in arms
        ]
        return (
            f"At the cutoff of {name}, the outcome was missing for "
            f"{counted(missing, 'randomized subject')}: {listed(by_arm)}. They are not in the test."
        )
    return ""


def nonproportional_hazards_warnings(view: ClosedView) -> Iterator[str]:
    """Yield a warning for each arm whose hazard ratio seems to change with time on study."""
    look = view.latest_look
    if look is None:
        return
    for comparison in look.comparisons:
        if doubt := _doubt_of_proportional_hazards(comparison):
            yield (
                f"The hazards of {comparison.arm} and the control do not look proportional "
                f"({doubt}): {_IF_NOT_PROPORTIONAL}"
            )
    doubts = [
        f"{view.method.title_of(result.name)} ({doubt})"
        for result in look.hypotheses
        if (doubt := _doubt_of_proportional_hazards(result))
    ]
    if doubts:
        which = listed_phrases(doubts)
        yield f"The hazards do not look proportional for {which}: {_IF_NOT_PROPORTIONAL}"


def _doubt_of_proportional_hazards(comparison: Comparison) -> str:
    """Return words such as "p = 0.012" if the test casts doubt on them, and otherwise ""."""
    p = comparison.detail.proportional_hazards_p if comparison.detail else None
    if p is None or p >= _DOUBTFUL_P:
        return ""
    shown = p_value(p)
    return f"p {shown}" if shown.startswith("<") else f"p = {shown}"


def unequal_variance_warnings(view: ClosedView) -> Iterator[str]:
    """Yield a warning for each arm whose spread is too unlike the control's for a pooled t test."""
    look = view.latest_look
    if look is None or not view.method.pools_variance:
        return
    control, *experimental = look.by_arm
    for arm in experimental:
        if not (arm.sd and control.sd):
            continue
        log_ratio = math.log(arm.sd / control.sd)
        standard_error = math.sqrt(1 / (2 * (arm.events - 1)) + 1 / (2 * (control.events - 1)))
        if abs(log_ratio) > 2 * standard_error:
            yield (
                f"The standard deviation is {figure(arm.sd)} on {arm.arm} and "
                f"{figure(control.sd)} on {control.arm}, and the test takes them as equal. If "
                "the more variable arm got fewer subjects, its p-value is too small."
            )

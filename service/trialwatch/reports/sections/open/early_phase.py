"""The results of an early-phase trial. An open view has them only if the trial is open-label."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trialwatch.reports.canvas import (
    BLUE,
    GRAY,
    INK,
    VERMILION,
    chart,
    legend_above,
    percent_ticks,
    shortened,
)
from trialwatch.reports.document import Block, Chart, Text
from trialwatch.reports.tables import Table, TableBuilder, numeric
from trialwatch.views.early_phase import ArmRate, Figure, StageResult
from trialwatch.views.looks import DoneLook, look_keys
from trialwatch.views.open import TrialView
from trialwatch.views.report_context import ReportContext

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DesignRates = tuple[tuple[str, float], ...]  # each with its name

_FIGURE_LABELS = {
    "posterior_mean": "Posterior mean",
    "posterior_interval": "Posterior 95% interval",
    "probability_above": "Posterior probability of a rate above the threshold",
    "predictive_probability": "Predictive probability",
    "conditional_power": "Chance of success, at the target rate",
    "conditional_error": "Chance of success, at the null rate",
    "umvue": "Unbiased estimate",
    "p_value": "One-sided p-value, adjusted for the stages",
    "interval": "Adjusted 95% interval",
    "attained_alpha": "Exact type I error of the rule in force",
    "attained_power": "Its exact power",
    "overdose_probability": "Chance that the dose named is above the target",
}
_UNFAVORABLE = {"responses": "non-responders", "toxicities": "toxicities"}
_DESIGN_RATE_STYLES = ((VERMILION, "--"), (GRAY, "-."), (GRAY, ":"))
_OBSERVED_LABEL = "Seen, with its 95% interval"


class _Analysis(NamedTuple):
    """A look that was taken, with what the rule said at it."""

    look: DoneLook
    stage: StageResult


def report_blocks(view: TrialView, context: ReportContext) -> Iterator[Block]:
    stage = stage_to_show(view)
    if stage is None:
        return
    yield Text("heading", "Results")
    if _analyses(view):
        yield analyses_table(view)
    if stage.subjects:
        if len(stage.rates) > 1:
            picture = _by_arm(stage.rates, stage.marks, stage.counted, stage.modeled_as)
        else:
            picture = _of_one_arm(stage.rates, stage.marks, stage.counted)
        yield Chart(picture, f"The rate of {stage.counted}")
    yield from stage_tables(stage)


def status_blocks(view: TrialView) -> Iterator[Block]:
    stage = stage_to_show(view)
    if stage is None:
        return
    yield Text("answer", headline(view))
    if _analyses(view):
        yield analyses_table(view)
    yield from stage_tables(stage)


def stage_to_show(view: TrialView) -> StageResult | None:
    """Return the result that the report leads with, or None if the view has none.

    For doses and toxicity, that is the one on the latest data. For responses it is the first that
    ends the trial, which the inference is from; or else the newest.
    """
    advice = _toxicity_advice_in_force(view)
    if advice:
        return advice
    stages = [analysis.stage for analysis in _analyses(view)]
    for stage in stages:
        if stage.ends:
            return stage
    candidates = stages[::-1]  # of two with as many subjects, the later analysis is shown
    if view.standing and view.standing.stage:
        candidates.append(view.standing.stage)
    return max(candidates, key=lambda stage: stage.subjects, default=None)


def headline(view: TrialView) -> str:
    """Return what the rule says, or "" if the view has no early-phase result."""
    stage = stage_to_show(view)
    if stage is None:
        return ""
    sentences = [stage.statement]
    replaced = _replaced_analysis(view)
    if replaced:
        sentences.append(f"This is on the latest data, and replaces what analysis {replaced} said.")
    if stage.ends:
        sentences.append("This is advice: the committee decides.")
    return " ".join(sentences)


def _analyses(view: TrialView) -> list[_Analysis]:
    done = [look for look in view.looks if isinstance(look, DoneLook)]
    return [_Analysis(look, look.stage) for look in done if look.stage]


def _toxicity_advice_in_force(view: TrialView) -> StageResult | None:
    """Return the result on the latest data, if it is about toxicity and no analysis came since."""
    latest = view.standing
    if latest is None or latest.stage is None or latest.stage.counted != "toxicities":
        return None
    taken = look_keys([analysis.look for analysis in _analyses(view)])
    return latest.stage if latest.after_looks == taken else None


def _replaced_analysis(view: TrialView) -> int | None:
    """Return the number of the analysis whose advice the latest data overturn, if there is one."""
    advice = _toxicity_advice_in_force(view)
    analyses = _analyses(view)
    if advice is None or not analyses:
        return None
    crossed = [analysis for analysis in analyses if analysis.stage.decision == "harm"]
    earlier = crossed[0] if crossed else analyses[-1]
    then = earlier.stage
    unchanged = (then.arm, then.ends) == (advice.arm, advice.ends)
    return (
        None
        if unchanged and then.eliminated_from == advice.eliminated_from
        else earlier.look.number
    )


def analyses_table(view: TrialView) -> Table:
    """Return the counts at each look, and what the rule said."""
    analyses = _analyses(view)
    rows = []
    for look, stage in analyses:
        total = sum(rate.responses for rate in stage.rates)
        decision = f"{stage.decision}: {stage.arm}" if stage.arm else stage.decision
        rows.append(
            [str(look.number), str(look.cutoff), f"{look.events:,}", f"{total:,}", decision]
        )
    counted = analyses[0].stage.counted.capitalize() if analyses else ""
    columns = (numeric("Look"), "Cutoff", numeric("Subjects"), numeric(counted), "The rule says")
    return Table(columns, rows)


def stage_tables(stage: StageResult) -> Iterator[Table]:
    """Yield each arm's rate, and then the rule's own figures if it has any."""
    yield _rates_table(stage)
    if stage.figures:
        rows = [[_FIGURE_LABELS[name], _figure_cell(each)] for name, each in stage.figures.items()]
        yield Table(["", numeric("Value")], rows)


def _rates_table(stage: StageResult) -> Table:
    """Return each arm's rate. Where subjects left, also their number and the other count."""
    table = TableBuilder(stage.rates)
    table.text("Arm", lambda rate: rate.arm)
    table.numeric("Subjects", lambda rate: f"{rate.subjects:,}")
    table.numeric(stage.counted.capitalize(), lambda rate: f"{rate.responses:,}")
    table.numeric("Rate", _rate_cell)
    table.text("Exact 95% CI, unadjusted", _interval_cell)
    if any(rate.modeled is not None for rate in stage.rates):
        table.numeric(stage.modeled_as, _modeled_cell)
    if stage.eliminated_from:
        arms = [rate.arm for rate in stage.rates]
        eliminated = arms[arms.index(stage.eliminated_from) :]
        table.text("Eliminated", lambda rate: "yes" if rate.arm in eliminated else "no")
    if stage.dropouts:
        other_way = dict(zip(stage.rates, stage.dropouts.other_way, strict=True))
        title = "Without them"
        if stage.dropouts.counted_as == "replaced":
            title = f"With them as {_UNFAVORABLE[stage.counted]}"
        table.numeric("Dropouts", lambda rate: f"{other_way[rate].dropouts:,}")
        table.numeric(
            title, lambda rate: f"{other_way[rate].responses:,} of {other_way[rate].subjects:,}"
        )
    return table.build()


def _rate_cell(rate: ArmRate) -> str:
    return f"{rate.responses / rate.subjects:.1%}" if rate.subjects else "-"


def _modeled_cell(rate: ArmRate) -> str:
    return "-" if rate.modeled is None else f"{rate.modeled:.1%}"


def _interval_cell(rate: ArmRate) -> str:
    return "{:.1%} to {:.1%}".format(*rate.interval) if rate.interval else "-"


def _figure_cell(value: Figure) -> str:
    if isinstance(value, tuple):
        return f"{value[0]:#.3g} to {value[1]:#.3g}"
    return f"{value:#.3g}"


@chart(height=3.0)
def _by_arm(
    axes: "Axes", rates: tuple[ArmRate, ...], marks: DesignRates, counted: str, modeled_as: str
) -> None:
    """Draw the rate of each arm or dose that has subjects, against the design's rates."""
    tried = [rate for rate in rates if rate.interval]
    positions = [position for position, rate in enumerate(rates) if rate.interval]
    low, high = np.array([rate.interval for rate in tried]).T
    axes.vlines(positions, low, high, color=INK, linewidth=1.2)
    observed = [rate.responses / rate.subjects for rate in tried]
    axes.plot(positions, observed, "s", color=INK, label=_OBSERVED_LABEL, clip_on=False)
    if any(rate.modeled is not None for rate in rates):
        modeled = np.array([rate.modeled for rate in rates], dtype=float)  # None leaves a gap
        axes.plot(modeled, "o-", color=BLUE, mfc="white", linewidth=1.1, label=modeled_as)
    for (name, level), (color, dashes) in zip(marks, _DESIGN_RATE_STYLES, strict=False):
        axes.axhline(level, color=color, linestyle=dashes, linewidth=1, label=name)
    width = max(90 // len(rates), 6)
    names = [f"{shortened(rate.arm, width)}\n{rate.responses} of {rate.subjects}" for rate in rates]
    axes.set_xticks(range(len(rates)), names)
    axes.set(xlim=(-0.5, len(rates) - 0.5), ylim=(0, 1), ylabel=f"Rate of {counted}")
    percent_ticks(axes.yaxis)
    legend_above(axes, columns=3 if len(marks) > 2 else 4)


@chart(height=1.4)
def _of_one_arm(axes: "Axes", rates: tuple[ArmRate, ...], marks: DesignRates, counted: str) -> None:
    """Draw a single arm's rate along one line, against the design's rates."""
    (rate,) = rates
    axes.plot(rate.interval or (), [0, 0], color=INK, linewidth=1.2)
    observed = rate.responses / rate.subjects
    axes.plot(observed, 0, "s", color=INK, label=_OBSERVED_LABEL, clip_on=False)
    for (name, level), (color, dashes) in zip(marks, _DESIGN_RATE_STYLES, strict=False):
        axes.axvline(level, color=color, linestyle=dashes, linewidth=1, label=name)
    axes.set_yticks([0], [f"{rate.responses} of {rate.subjects}"])
    axes.set(xlim=(0, 1), xlabel=f"Rate of {counted}")
    percent_ticks(axes.xaxis)
    legend_above(axes)

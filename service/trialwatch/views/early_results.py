"""The sentences and tables of an early-phase trial's results, wherever they may be shown."""

from collections.abc import Sequence

from trialwatch.views.early_phase import ArmRate, Figure, LatestResult, StageResult
from trialwatch.views.grids import Grid
from trialwatch.views.looks import AnyLook, DoneLook, look_keys

_LABELS = {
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


def judged(looks: Sequence[AnyLook]) -> list[tuple[DoneLook, StageResult]]:
    return [(look, look.stage) for look in looks if isinstance(look, DoneLook) and look.stage]


def latest(looks: Sequence[AnyLook], standing: LatestResult | None) -> StageResult | None:
    """The stage to show.

    For doses and toxicity, that is the one on the latest data. For responses it is the first that
    ends the trial, which the inference is from; or else the newest.
    """
    if advice := _in_force(looks, standing):
        return advice
    stages = [stage for _, stage in judged(looks)]
    since = [standing.stage] if standing and standing.stage else []
    newest = max([*reversed(stages), *since], key=lambda stage: stage.subjects, default=None)
    return next((stage for stage in stages if stage.ends), newest)


def headline(looks: Sequence[AnyLook], standing: LatestResult | None) -> str:
    if (stage := latest(looks, standing)) is None:
        return ""
    sentences = [stage.statement]
    if _in_force(looks, standing) and (number := _replaced(looks, stage)):
        sentences.append(f"This is on the latest data, and replaces what analysis {number} said.")
    if stage.ends:
        sentences.append("This is advice: the committee decides.")
    return " ".join(sentences)


def _in_force(looks: Sequence[AnyLook], standing: LatestResult | None) -> StageResult | None:
    """The standing's stage, if it is about toxicity and no analysis has been taken since."""
    if standing is None or standing.stage is None or standing.stage.counted != "toxicities":
        return None
    taken = look_keys([look for look, _ in judged(looks)])
    return standing.stage if standing.after_looks == taken else None


def _replaced(looks: Sequence[AnyLook], now: StageResult) -> int | None:
    """The number of the analysis whose advice no longer holds, if there is one."""
    found = judged(looks)
    crossed = [(look, stage) for look, stage in found if stage.decision == "harm"]
    for look, stage in crossed[:1] or found[-1:]:
        if (stage.arm, stage.ends) != (now.arm, now.ends):
            return look.number
    return None


def stages(looks: Sequence[AnyLook]) -> Grid:
    found = judged(looks)
    rows = [
        [
            str(look.number),
            look.cutoff.isoformat(),
            f"{look.events:,}",
            f"{sum(rate.responses for rate in stage.rates):,}",
            stage.decision + (f": {stage.arm}" if stage.arm else ""),
        ]
        for look, stage in found
    ]
    counted = found[0][1].counted.capitalize() if found else ""
    return Grid([">Look", "Cutoff", ">Subjects", f">{counted}", "The rule says"], rows)


def rates(stage: StageResult) -> Grid:
    """Each arm's rate. Where subjects left, also their number and the count the other way."""
    each = stage.rates
    columns = [
        ("Arm", [rate.arm for rate in each]),
        (">Subjects", [f"{rate.subjects:,}" for rate in each]),
        (f">{stage.counted.capitalize()}", [f"{rate.responses:,}" for rate in each]),
        (">Rate", [_share(rate) for rate in each]),
        ("Exact 95% CI, unadjusted", [_interval(rate) for rate in each]),
    ]
    if any(rate.modeled is not None for rate in each):
        columns.append((">Model", [f"{rate.modeled or 0:.1%}" for rate in each]))
    if stage.dropouts:
        other = stage.dropouts.other_way
        title = ">Without them"
        if stage.dropouts.counted_as == "replaced":
            title = ">With them as " + _UNFAVORABLE[stage.counted]
        columns.append((">Dropouts", [f"{arm.dropouts:,}" for arm in other]))
        columns.append((title, [f"{arm.responses:,} of {arm.subjects:,}" for arm in other]))
    rows = zip(*(cells for _, cells in columns), strict=True)
    return Grid([title for title, _ in columns], [list(row) for row in rows])


def _share(rate: ArmRate) -> str:
    return f"{rate.responses / rate.subjects:.1%}" if rate.subjects else "-"


def _interval(rate: ArmRate) -> str:
    return "{:.1%} to {:.1%}".format(*rate.interval) if rate.interval else "-"


def figures(stage: StageResult) -> Grid:
    return Grid(["", ">Value"], [[_LABELS[name], _cell(x)] for name, x in stage.figures.items()])


def _cell(value: Figure) -> str:
    return " to ".join(map(_cell, value)) if isinstance(value, tuple) else f"{value:#.3g}"

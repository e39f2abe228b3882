"""The sentences and tables of an early-phase trial's results, wherever they may be shown."""

from collections.abc import Sequence

from trialwatch.views.grids import Grid
from trialwatch.views.open import AnyLook, DoneLook
from trialwatch.views.stages import Figure, Stage, Standing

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


def judged(looks: Sequence[AnyLook]) -> list[tuple[DoneLook, Stage]]:
    return [(look, look.stage) for look in looks if isinstance(look, DoneLook) and look.stage]


def latest(looks: Sequence[AnyLook], standing: Standing | None) -> Stage | None:
    """The first stage that ends the trial, which the inference is from; or else the newest."""
    stages = [stage for _, stage in judged(looks)]
    since = [standing.stage] if standing and standing.stage else []
    newest = max([*reversed(stages), *since], key=lambda stage: stage.subjects, default=None)
    return next((stage for stage in stages if stage.ends), newest)


def headline(looks: Sequence[AnyLook], standing: Standing | None) -> str:
    if (stage := latest(looks, standing)) is None:
        return ""
    return stage.statement + " This is advice: the committee decides." * stage.ends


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


def rates(stage: Stage) -> Grid:
    modeled = any(rate.modeled is not None for rate in stage.rates)
    rows = [
        [
            rate.arm,
            f"{rate.subjects:,}",
            f"{rate.responses:,}",
            f"{rate.responses / rate.subjects:.1%}" if rate.subjects else "-",
            "{:.1%} to {:.1%}".format(*rate.interval) if rate.interval else "-",
            *[f"{rate.modeled or 0:.1%}"] * modeled,
        ]
        for rate in stage.rates
    ]
    headings = ["Arm", ">Subjects", f">{stage.counted.capitalize()}", ">Rate"]
    return Grid([*headings, "Exact 95% CI, unadjusted", *[">Model"] * modeled], rows)


def figures(stage: Stage) -> Grid:
    return Grid(["", ">Value"], [[_LABELS[name], _cell(x)] for name, x in stage.figures.items()])


def _cell(value: Figure) -> str:
    return " to ".join(map(_cell, value)) if isinstance(value, tuple) else f"{value:#.3g}"

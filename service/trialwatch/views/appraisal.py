"""The sentences and tables that go beyond a look's test."""

import math
from collections.abc import Iterator

from trialwatch.views import adaptations, check_text, safety_text
from trialwatch.views.closed import ClosedView
from trialwatch.views.estimates import DropoutSensitivity, SurvivalDetail
from trialwatch.views.grids import Grid
from trialwatch.views.results import AnalysisMethod, Comparison, FinalInference
from trialwatch.views.verdicts import arm_cell, effect, limits
from trialwatch.wording import counted, figure, p_value, z_value

_DOUBTFUL = 0.05
_STRATEGIES = {
    "expected-time": "An event at its expected time, in both arms",
    "event-at-withdrawal": "An event on leaving, in both arms",
    "worst-case": "The worst case",
}


def repeated(view: ClosedView) -> Grid:
    single = len(view.method.arms) == 2
    rows = [
        [
            str(look.number),
            *arm_cell(view, each.arm),
            limits(each.repeated.interval),
            *[p_value(each.repeated.p_value)] * single,
            figure(each.efficacy_estimate),
            *[figure(each.futility_estimate)] * view.method.has_futility,
            *[figure(each.harm_estimate)] * view.method.has_harm,
        ]
        for look in view.done
        for each in look.comparisons
        if each.repeated
    ]
    level = next((c.repeated.confidence for k in view.done for c in k.comparisons if c.repeated), 0)
    bounds = [">Futility at"] * view.method.has_futility + [">Harm at"] * view.method.has_harm
    figures = [f"Repeated {100 * level:g}% CI", *[">Repeated p"] * single]
    return Grid([">Look", *arm_cell(view, "Arm"), *figures, ">Efficacy at", *bounds], rows)


def ending(stopped: FinalInference, method: AnalysisMethod) -> Grid:
    rows = [
        [
            name,
            figure(each.estimate),
            limits(each.interval),
            level if each.interval else "-",
            p_value(each.p_value),
        ]
        for name, each, level in (
            ("Adjusted for the looks", stopped.adjusted, f"{100 * stopped.confidence:g}%"),
            ("Naive", stopped.naive, "95%"),
        )
    ]
    sides = "Two" if stopped.sides == 2 else "One"
    return Grid(
        ["", f">{method.measure.capitalize()}", "Interval", ">Level", f">{sides}-sided p"], rows
    )


def proportionality(comparison: Comparison) -> str:
    p = comparison.detail.proportional_hazards_p if comparison.detail else None
    if p is None or p >= _DOUBTFUL:
        return ""
    return (
        f"The hazards of {comparison.arm} and the control do not look proportional "
        f"(p {'' if p < 1e-4 else '= '}{p_value(p)}): the "
        "effect seems to change with time on study. The log-rank test still holds its level when "
        "there is no difference, but the hazard ratio is only an average. Read the curves and the "
        "restricted mean."
    )


def unequal_spread(view: ClosedView) -> Iterator[str]:
    """A warning for each arm whose outcomes vary too unlike the control's for a pooled t test."""
    for look in view.done[-1:] if view.method.pools_variance else ():
        control, *others = look.by_arm
        for arm in others:
            if not (arm.sd and control.sd):
                continue
            error = math.sqrt(1 / (2 * (arm.events - 1)) + 1 / (2 * (control.events - 1)))
            if abs(math.log(arm.sd / control.sd)) > 2 * error:
                yield (
                    f"The standard deviation is {figure(arm.sd)} on {arm.arm} and "
                    f"{figure(control.sd)} on {control.arm}, and the test takes them as equal. If "
                    "the more variable arm got fewer subjects, its p-value is too small."
                )


def survival(found: SurvivalDetail, arms: tuple[str, str]) -> Iterator[str]:
    medians = [f"{days:,g} days" if days is not None else "not reached" for days in found.medians]
    yield f"The median time is {medians[1]} for {arms[1]}, and {medians[0]} for {arms[0]}."
    mean = found.restricted_mean
    yield (
        f"Up to day {mean.horizon:,g}, the mean time event-free is {mean.means[1]:,.1f} days for "
        f"{arms[1]} and {mean.means[0]:,.1f} for {arms[0]}, a difference of {effect(mean)}."
        + " That day is as far as both arms' data go, and was not fixed beforehand."
        * (not mean.planned)
    )
    if adjusted := found.adjusted:
        lacking = f", without {counted(adjusted.left_out, 'subject')} lacking one" * bool(
            adjusted.left_out
        )
        names = ", ".join(adjusted.covariates)
        yield f"Adjusted for {names}{lacking}, the hazard ratio is {effect(adjusted)}."
    if (p := found.proportional_hazards_p) is not None:
        yield f"The p-value of the test of proportional hazards is {p_value(p)}."


def withdrawals(found: DropoutSensitivity, comparison: Comparison, control: str) -> str:
    if not any(found.suspects):
        return "No dropout has one of the reasons that the protocol calls suspect."
    lead = (
        f"Dropouts for a suspect reason: {found.suspects[1]:,} from {comparison.arm}, and "
        f"{found.suspects[0]:,} from {control}."
    )
    if found.tipping is None or comparison.crossed != "efficacy":
        return lead
    arm, delta, most = found.tipping.arm, found.tipping.tipping_delta, found.tipping.deltas[-1]
    if delta is None:
        return f"{lead} The crossing would stand if those from {arm} had {most:g} times its hazard."
    if delta == 1:
        return (
            f"{lead} The crossing is so narrow that imputing them at their arm's hazard undoes it."
        )
    return (
        f"{lead} The crossing would be undone if those from {arm} had {delta:g} times its hazard."
    )


def imputations(found: DropoutSensitivity, comparison: Comparison) -> Grid:
    rows = [["As observed", z_value(comparison.z), effect(comparison)]]
    rows += [
        [_STRATEGIES[each.strategy], z_value(each.z), effect(each)] for each in found.imputations
    ]
    return Grid(["If suspect dropouts had", ">z", "Hazard ratio (95% CI)"], rows)


def warnings(view: ClosedView) -> list[str]:
    signals = [*safety_text.warnings(view.safety_by_arm), *view.safety_warnings]
    doubts = [proportionality(each) for look in view.done[-1:] for each in look.comparisons]
    return [
        *check_text.cautions(view),
        *unequal_spread(view),
        *signals,
        *filter(None, doubts),
        *adaptations.cautions(view.allocation),
    ]

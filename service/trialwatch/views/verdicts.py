"""The sentences and tables of the closed view, the same on every medium."""

from trialwatch.views.closed import (
    ArmTally,
    ClosedLook,
    ClosedView,
    Comparison,
    ConditionalPower,
    Decision,
    Declared,
    Method,
    Superseding,
)
from trialwatch.views.detail import Effect, Interval
from trialwatch.views.grids import Grid
from trialwatch.views.notices import DeliveryStatus
from trialwatch.views.open import DueLook
from trialwatch.views.phrases import counted, long_date, percent, plural

ADVICE = "A crossing is advice: the committee decides."
_UNKNOWN = "not estimable"


def z_value(z: float | None) -> str:
    return "-" if z is None else f"{z:.3f}"


def figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e7 else f"{value:#.3g}"


def limits(interval: Interval | None) -> str:
    return " to ".join(map(figure, interval)) if interval else "-"


def effect(found: Effect) -> str:
    if found.estimate is None or found.interval is None:
        return _UNKNOWN
    return f"{figure(found.estimate)} ({limits(found.interval)})"


def verdict(look: ClosedLook, comparison: Comparison) -> str:
    """What a look found, in a sentence. It never says that a trial stopped."""
    where = (
        f"look {look.number} ({counted(look.events, look.unit)}, cutoff {long_date(look.cutoff)})"
    )
    if look.taken_elsewhere:
        return (
            f"The result of {where} is not here: it was taken before the trial came to Trialwatch."
        )
    if comparison.z is None:
        return f"At {where} the data hold no information on {comparison.arm}."
    z = f"z = {z_value(comparison.z)}"
    if comparison.crossed is None:
        bound = f", against an efficacy bound of {z_value(look.efficacy_z)}"
        return f"No boundary was crossed at {where}: {z}{'' if look.efficacy_z is None else bound}."
    caveat = " It does not hold alpha: a binding futility bound was crossed before."
    return (
        f"The {comparison.crossed} boundary was crossed for {comparison.arm} at {where}: "
        f"{z}, against a bound of {z_value(look.bound(comparison.crossed))}."
        f"{'' if comparison.holds_alpha else caveat}"
    )


def estimate(comparison: Comparison, method: Method) -> str:
    lead = f"The {method.measure} of {comparison.arm} against {method.control} is"
    if comparison.estimate is None or comparison.interval is None:
        return f"{lead} {_UNKNOWN}."
    return f"{lead} {effect(comparison)}; this 95% interval is not adjusted for the looks."


def headlines(view: ClosedView) -> list[str]:
    """The latest look, and the first crossing if that came earlier."""
    if not view.done:
        return ["No look has been taken yet."]
    latest = view.done[-1]
    sentences = [verdict(latest, comparison) for comparison in latest.comparisons]
    crossings = [(look, c.crossed) for look in view.done for c in look.comparisons if c.crossed]
    if crossings and crossings[0][0] is not latest:
        first, boundary = crossings[0]
        sentences.append(f"The first crossing, for {boundary}, was at look {first.number}.")
    return [*sentences, ADVICE] if crossings else sentences


def cautions(view: ClosedView) -> list[str]:
    """What the statistician should see to."""
    found = []
    if view.codes.missing:
        due = any(isinstance(look, DueLook) for look in view.looks)
        found.append(
            f"Treatment codes are missing for {counted(view.codes.missing, 'randomized subject')}."
            + (" A look waits until all of its subjects have one." if due else "")
        )
    if view.codes.held:
        found.append(f"Held for confirmation: {counted(view.codes.held, 'changed code')}.")
    found += [
        f"Look {look.number} did not use {counted(look.codes_held, 'changed code')} held then."
        for look in view.done
        if look.codes_held
    ]
    return [*found, *map(not_arrived, view.undelivered)]


def not_arrived(delivery: DeliveryStatus) -> str:
    lead = f"The alert for {delivery.alert} has not reached {delivery.recipient}."
    return f"{lead} {delivery.problem}" if delivery.problem else lead


def results(view: ClosedView) -> Grid:
    with_futility, with_harm = view.method.has_futility, view.method.has_harm
    rows = [
        [
            str(look.number),
            f"{look.events:,}",
            z_value(comparison.z),
            z_value(look.efficacy_z),
            *[z_value(look.futility_z)] * with_futility,
            *[z_value(look.harm_z)] * with_harm,
            f"{look.cumulative_alpha:.3g}",
            *(
                ["-", "taken elsewhere"]
                if look.taken_elsewhere
                else [comparison.crossed or "no", effect(comparison)]
            ),
        ]
        for look in view.done
        for comparison in look.comparisons
    ]
    bounds = [">Bound", *[">Futility"] * with_futility, *[">Harm"] * with_harm, ">Alpha spent"]
    measure = f"{view.method.measure.capitalize()} (95% CI)"
    return Grid([">Look", f">{plural(view.unit)}", ">z", *bounds, "Crossed", measure], rows)


def conditional_power(view: ClosedView) -> Grid:
    found: list[tuple[str, int, ConditionalPower | None, float | None]] = [
        (f"Look {look.number}", look.events, each.conditional_power, each.predictive_power)
        for look in view.done
        for each in look.comparisons
    ]
    if check := view.power_check:
        found.append((str(check.as_of), check.events, check.conditional_power, None))
    rows = [
        [
            when,
            f"{count:,}",
            *map(percent, (p.under_trend, p.under_design, p.under_null, predictive)),
        ]
        for when, count, p, predictive in found
        if p
    ]
    method = view.method
    design = (
        "as planned"
        if method.design_estimate is None
        else f"{method.design_estimate:g}, as planned"
    )
    null = "no effect" if method.null_estimate == method.no_difference else "at the margin"
    assumed = [">If the trend holds", f">If {design}", f">If {null}", ">Predictive"]
    return Grid(["At", f">{plural(view.unit)}", *assumed], rows)


def disposition(look: ClosedLook, measure: str) -> Grid:
    def summary(tally: ArmTally) -> list[str]:
        if look.unit == "event":
            return []
        if measure.endswith("rates"):
            return [
                "-"
                if tally.mean is None
                else f"{round(tally.mean * tally.events):,} ({tally.mean:.1%})"
            ]
        return [f"{figure(tally.mean)} ({figure(tally.sd)})"]

    tallies = [("All", tally) for tally in look.by_arm]
    tallies += [(tally.stratum, tally) for tally in look.by_stratum]
    rows = [
        [name, t.arm, f"{t.randomized:,}", f"{t.events:,}", *summary(t), f"{t.dropouts:,}"]
        for name, t in tallies
    ]
    outcome = [">With a 1" if measure.endswith("rates") else ">Mean (sd)"] * (look.unit != "event")
    headings = ["Stratum", "Arm", ">Randomized", f">{plural(look.unit)}", *outcome, ">Dropouts"]
    first = 0 if look.by_stratum else 1
    return Grid(headings[first:], [row[first:] for row in rows])


def governance(view: ClosedView) -> list[str]:
    """What people declared, corrected and decided, in sentences."""
    return [
        *(_declared(each, view) for each in view.declarations),
        *(_superseded(each, view) for each in view.superseding),
        *map(_decided, view.recorded_decisions),
    ]


def _declared(declared: Declared, view: ClosedView) -> str:
    taken = [look.number for look in view.done if look.declaration == declared.number]
    look = f"Look {taken[0]}" if taken else "A look not taken so far"
    what = "declared final" if declared.final else "called as an extra look"
    seen = " Conditional power had been computed since the look before." * declared.power_was_seen
    return (
        f"{look} was {what} by {declared.by} on {long_date(declared.declared_at.date())}, before "
        f"its test was computed. Alpha holds only if the results were not the reason.{seen} "
        f"The reason given: {declared.reason}"
    )


def _superseded(again: Superseding, view: ClosedView) -> str:
    findings = " ".join(
        f"z = {z_value(each.z)}, {view.method.measure} {effect(each)}, "
        f"{each.crossed or 'no'} boundary crossed."
        for each in again.comparisons
    )
    return (
        f"Look {again.look} was analyzed again on snapshot {again.snapshot}, with "
        f"{counted(again.events, view.unit)} and its original bounds: {findings} "
        f"The reason given: {again.reason}"
    )


def _decided(decision: Decision) -> str:
    state = "released" if decision.released else "not released"
    return (
        f"Decision {decision.number}, recorded by {decision.by} on "
        f"{long_date(decision.recorded_at.date())}: {decision.decision} ({state}). "
        f"{decision.minutes}"
    ).strip()

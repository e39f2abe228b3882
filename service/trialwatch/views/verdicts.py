"""The sentences and tables of the closed view, the same on every medium."""

from trialwatch.views import early_results
from trialwatch.views.closed import ClosedView, Crossing
from trialwatch.views.conditional_power import ArmPower
from trialwatch.views.corrections import SupersedingAnalysis
from trialwatch.views.decisions import CommitteeDecision, DeclarationRecord, Withdrawal
from trialwatch.views.estimates import EffectEstimate, Interval
from trialwatch.views.grids import Grid
from trialwatch.views.looks import DueLook
from trialwatch.views.notices import DeliveryStatus
from trialwatch.views.phrases import analysis_name, changed
from trialwatch.views.results import AnalysisMethod, ArmCounts, ClosedLook, Comparison
from trialwatch.wording import counted, figure, listed, long_date, percent, plural, z_value

ADVICE = "A crossing is advice: the committee decides."
ENDPOINT_SHOWN = "The safety tables had shown the endpoint's events by arm."
_UNKNOWN = "not estimable"


def limits(interval: Interval | None) -> str:
    return " to ".join(map(figure, interval)) if interval else "-"


def effect(found: EffectEstimate) -> str:
    if found.estimate is None or found.interval is None:
        return _UNKNOWN
    return f"{figure(found.estimate)} ({limits(found.interval)})"


def verdict(look: ClosedLook, comparison: Comparison) -> str:
    """What a look found, in a sentence. It never says that a trial stopped."""
    where = _where(look)
    if look.taken_elsewhere:
        return (
            f"The result of {where} is not here: it was taken before the trial came to Trialwatch."
        )
    if comparison.dropped:
        return f"The arm {comparison.arm} was dropped before {where}, and is not tested."
    if comparison.z is None:
        return f"At {where} the data hold no information on {comparison.arm}."
    if comparison.crossed is None:
        arm = f" for {comparison.arm}" if len(look.comparisons) > 1 else ""
        bound = f", against an efficacy bound of {z_value(look.efficacy_z)}"
        bound = "" if look.efficacy_z is None else bound
        return f"No boundary was crossed{arm} at {where}: {_statistic(comparison, None)}{bound}."
    sentences = [
        f"The {comparison.crossed} boundary was crossed for {comparison.arm} at {where}: "
        f"{_against_bound(look, comparison, comparison.crossed)}."
    ]
    reached = (comparison.held_against("efficacy") or 0) >= (look.efficacy_z or 0)
    if comparison.crossed == "efficacy" and not reached:
        sentences.append("The rest of the closed test was met at an earlier look.")
    for boundary in comparison.also_crossed:
        figures = _against_bound(look, comparison, boundary)
        sentences.append(f"So was the {boundary} boundary: {figures}.")
    if not comparison.holds_alpha:
        cause = "a binding futility bound was crossed before"
        if look.overrun:
            cause = "the trial had been stopped on results that did not cross it"
        sentences.append(f"It does not hold alpha: {cause}.")
    return " ".join(sentences)


def _statistic(comparison: Comparison, boundary: Crossing | None) -> str:
    value = comparison.held_against(boundary)
    if boundary == "harm" and comparison.no_margin_z is not None:
        return f"z = {z_value(value)} in the test of no difference"
    return f"{'z' if value == comparison.z else 'adjusted z'} = {z_value(value)}"


def _against_bound(look: ClosedLook, comparison: Comparison, boundary: Crossing) -> str:
    return f"{_statistic(comparison, boundary)}, against a bound of {z_value(look.bound(boundary))}"


def incomplete_data(look: ClosedLook) -> str:
    """The look's pending events or missing outcomes by arm, or nothing if it has none."""
    name = analysis_name(look)
    if pending := sum(arm.pending_events or 0 for arm in look.by_arm):
        by_arm = listed([f"{arm.pending_events:,} on {arm.arm}" for arm in look.by_arm])
        return (
            f"At the cutoff of {name}, {counted(pending, 'event')} pending adjudication did not "
            f"count: {by_arm}. Those subjects were taken as event-free."
        )
    if missing := sum(arm.missing_outcomes or 0 for arm in look.by_arm):
        by_arm = listed(
            [
                f"{arm.missing_outcomes:,} on {arm.arm} ({arm.dropouts:,} dropped out)"
                for arm in look.by_arm
            ]
        )
        return (
            f"At the cutoff of {name}, the outcome was missing for "
            f"{counted(missing, 'randomized subject')}: {by_arm}. They are not in the test."
        )
    return ""


def estimate(comparison: Comparison, method: AnalysisMethod) -> str:
    lead = f"The {method.measure} of {comparison.arm} against {method.control} is"
    if comparison.estimate is None or comparison.interval is None:
        return f"{lead} {_UNKNOWN}."
    return f"{lead} {effect(comparison)}; this 95% interval is not adjusted for the looks."


def headlines(view: ClosedView) -> list[str]:
    """The latest look, and the first crossing if that came earlier."""
    if ruled := early_results.headline(view.looks, view.standing):
        return [ruled]
    if not view.done:
        return ["No look is in force." if view.redos else "No look has been taken yet."]
    latest = view.done[-1]
    sentences = [verdict(latest, each) for each in latest.comparisons if each.crossed]
    if len(latest.comparisons) == 1 or latest.taken_elsewhere:
        sentences = [verdict(latest, latest.comparisons[0])]
    elif not sentences:
        sentences = [f"No arm crossed a boundary at {_where(latest)}."]
    crossings = [(look, c.crossed) for look in view.done for c in look.comparisons if c.crossed]
    if crossings and crossings[0][0] is not latest:
        first, boundary = crossings[0]
        sentences.append(f"The first crossing, for {boundary}, was at look {first.number}.")
    if crossings:
        sentences.append(ADVICE)
    if any(each.look == latest.number for each in view.corrections):
        sentences.insert(0, "The result that follows is outdated by corrections.")
    return sentences


def cautions(view: ClosedView) -> list[str]:
    """What the statistician should see to."""
    found = [text for look in view.done[-1:] if (text := incomplete_data(look))]
    for look in view.done[-1:]:
        if days := look.conduct.ratio_changes:
            found.append(
                "The ratio was amended, so the arms are compared within periods. Where the codes "
                f"give none, periods begin on {listed([*map(long_date, days)])}."
            )
    if view.stage_warning:
        found.append(view.stage_warning)
    if view.codes.missing:
        due = any(isinstance(look, DueLook) for look in view.looks)
        found.append(
            f"Treatment codes are missing for {counted(view.codes.missing, 'randomized subject')}."
            + " A look waits until all of its subjects have one." * due
            + " So does an update of the allocation." * bool(due and view.allocation)
            + " An update of the allocation waits for them." * bool(view.allocation and not due)
        )
    if view.codes.held:
        found.append(f"Held for confirmation: {counted(view.codes.held, 'treatment code')}.")
    found += [
        f"Look {look.number} did not use {counted(look.codes_held, 'treatment code')} held then."
        for look in view.done
        if look.codes_held
    ]
    return [*found, *map(not_arrived, view.undelivered)]


def not_arrived(delivery: DeliveryStatus) -> str:
    lead = f"The alert for {delivery.alert} has not reached {delivery.recipient}."
    return f"{lead} {delivery.problem}" if delivery.problem else lead


def arm_cell(view: ClosedView, text: str) -> list[str]:
    """A table has a column for the arm only if there are several."""
    return [text] * (len(view.method.arms) > 2)


def results(view: ClosedView) -> Grid:
    if view.method.by_rule:
        return early_results.stages(view.looks)
    with_futility, with_harm = view.method.has_futility, view.method.has_harm
    adjusted = any(each.adjusted_z is not None for k in view.done for each in k.comparisons)
    harm_apart = any(each.no_margin_z is not None for k in view.done for each in k.comparisons)
    outdated = {each.look for each in view.corrections}
    rows = [
        [
            f"{look.number} (outdated)" if look.number in outdated else str(look.number),
            f"{look.events:,}",
            *arm_cell(view, comparison.arm),
            z_value(comparison.z),
            *[z_value(comparison.adjusted_z)] * adjusted,
            z_value(look.efficacy_z),
            *[z_value(look.futility_z)] * with_futility,
            *([z_value(comparison.no_margin_z)] if harm_apart else []),
            *[z_value(look.harm_z)] * with_harm,
            f"{look.cumulative_alpha:.3g}",
            *(
                ["-", "taken elsewhere"]
                if look.taken_elsewhere
                else [
                    ", ".join(comparison.crossings) or ("dropped" if comparison.dropped else "no"),
                    effect(comparison),
                ]
            ),
        ]
        for look in view.done
        for comparison in look.comparisons
    ]
    shown = {">Futility": with_futility, ">z for harm": harm_apart, ">Harm": with_harm}
    bounds = [">Bound", *(title for title in shown if shown[title]), ">Alpha spent"]
    measure = f"{view.method.measure.capitalize()} (95% CI)"
    z = [*arm_cell(view, "Arm"), ">z", *[">Adjusted z"] * adjusted]
    return Grid([">Look", f">{plural(view.unit)}", *z, *bounds, "Crossed", measure], rows)


def conditional_power(view: ClosedView) -> Grid:
    found: list[tuple[str, int, Comparison | ArmPower, float | None]] = [
        (f"Look {look.number}", look.events, each, each.predictive_power)
        for look in view.done
        for each in look.comparisons
    ]
    if check := view.power_check:
        found += [(str(check.as_of), check.events, each, None) for each in check.arms]
    rows = [
        [
            when,
            f"{count:,}",
            *arm_cell(view, each.arm),
            *map(percent, (p.under_trend, p.under_design, p.under_null, predictive)),
        ]
        for when, count, each, predictive in found
        if (p := each.conditional_power)
    ]
    method = view.method
    design = (
        "as planned"
        if method.design_estimate is None
        else f"{method.design_estimate:g}, as planned"
    )
    null = "no effect" if method.null_estimate == method.no_difference else "at the margin"
    assumed = [">If the trend holds", f">If {design}", f">If {null}", ">Predictive"]
    return Grid(["At", f">{plural(view.unit)}", *arm_cell(view, "Arm"), *assumed], rows)


def disposition(look: ClosedLook, measure: str) -> Grid:
    """The subjects of each arm, and of each stratum, by what had become of them."""

    def cells(tally: ArmCounts) -> dict[str, str]:
        row = {
            "Arm": tally.arm,
            ">Randomized": f"{tally.randomized:,}",
            f">{plural(look.unit)}": f"{tally.events:,}",
        }
        if any(arm.pending_events for arm in look.by_arm):
            row[">Pending"] = f"{tally.pending_events:,}"
        if measure.endswith("rates"):
            responders = round((tally.mean or 0) * tally.events)
            row[">With a 1"] = "-" if tally.mean is None else f"{responders:,} ({tally.mean:.1%})"
        elif look.unit != "event":
            row[">Mean (sd)"] = f"{figure(tally.mean)} ({figure(tally.sd)})"
        if look.unit != "event":
            row[">Missing"] = f"{tally.randomized - tally.events:,}"
        return row | {">Dropouts": f"{tally.dropouts:,}"}

    rows = [cells(tally) for tally in look.by_arm]
    if look.by_stratum:
        rows = [{"Stratum": "All"} | row for row in rows]
        rows += [{"Stratum": tally.stratum} | cells(tally) for tally in look.by_stratum]
    return Grid([*rows[0]], [[*row.values()] for row in rows])


def governance(view: ClosedView) -> list[str]:
    """What people declared, corrected and decided, in sentences."""
    return [
        *(_declared(each, view) for each in view.declarations),
        *(_superseded(each, view) for each in view.superseding),
        *map(_decided, view.recorded_decisions),
    ]


def _where(look: ClosedLook) -> str:
    return (
        f"look {look.number} ({counted(look.events, look.unit)}, cutoff {long_date(look.cutoff)})"
    )


def _declared(declared: DeclarationRecord, view: ClosedView) -> str:
    taken = [look.number for look in view.done if look.declaration == declared.number]
    look = f"Look {taken[0]}" if taken else "A look not taken so far"
    what = "declared final" if declared.final else "called as an extra look"
    seen = " Conditional power had been computed since the look before." * declared.power_was_seen
    if declared.endpoint_was_shown:
        seen += f" {ENDPOINT_SHOWN}"
    return (
        f"{look} was {what} by {declared.by} on {long_date(declared.declared_at.date())}, before "
        f"its test was computed. Alpha holds only if the results were not the reason.{seen} "
        f"The reason given: {declared.reason}{_withdrawn(declared.withdrawn)}"
    )


def _withdrawn(withdrawal: Withdrawal | None) -> str:
    """A sentence to follow that of a declaration or a decision."""
    if withdrawal is None:
        return ""
    return (
        f" It was withdrawn by {withdrawal.by} on {long_date(withdrawal.withdrawn_at.date())}, "
        f"for this reason: {withdrawal.reason}"
    )


def _superseded(again: SupersedingAnalysis, view: ClosedView) -> str:
    findings = " ".join(
        f"{''.join(arm_cell(view, f'{each.arm}: '))}z = {z_value(each.z)}, "
        f"{view.method.measure} {effect(each)}, {each.crossed or 'no'} boundary crossed."
        for each in again.comparisons
    )
    findings = again.stage.statement if again.stage else findings
    return (
        f"Look {again.look} was analyzed again on snapshot {again.snapshot}, with "
        f"{counted(again.events, view.unit)} and its original bounds: {findings} "
        f"The reason given: {again.reason}"
    )


def _decided(decision: CommitteeDecision) -> str:
    state = "released" if decision.released else "not released"
    if decision.withdrawn:
        state = "withdrawn"
    return (
        f"Decision {decision.number}, recorded by {decision.by} on "
        f"{long_date(decision.recorded_at.date())}: {decision.decision} ({state})."
        f"{changed(decision.target, decision.dropped)} {decision.minutes}"
    ).strip() + _withdrawn(decision.withdrawn)

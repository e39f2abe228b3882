"""The contents of closed (unblinded) alerts, such as a boundary crossing."""

from collections.abc import Sequence
from statistics import NormalDist

from trialwatch.designs import Design
from trialwatch.designs.low_power import judged_power
from trialwatch.reports.own_scales import CASES, POSTERIOR
from trialwatch.reports.sections.closed import hypothesis_sentences
from trialwatch.reports.sections.closed.allocation import order_sentence
from trialwatch.reports.sections.closed.closed_summary import CROSSING_IS_ADVICE, result_sentence
from trialwatch.reports.sections.closed.corrections import (
    missed_crossing_sentences,
    outdated_sentences,
)
from trialwatch.reports.sections.closed.efficacy import estimate_sentence
from trialwatch.reports.sections.closed.interim_advice import advice_sentences
from trialwatch.reports.sections.closed.outside_estimates import waiting_sentences
from trialwatch.reports.sections.closed.results_by_arm import incomplete_data_sentence
from trialwatch.reports.sections.closed.second_opinions import opinion_sentences
from trialwatch.reports.sections.open.open_summary import awaited
from trialwatch.views.allocation import AllocationInstruction
from trialwatch.views.conditional_power import PowerCheck
from trialwatch.views.corrections import OutdatedLook, Restatement, SecondOpinion
from trialwatch.views.estimates import Crossing
from trialwatch.views.looks import DueLook
from trialwatch.views.notices import FOR_THE_COMMITTEE, Notice, notice
from trialwatch.views.outside_estimates import EstimateRequest
from trialwatch.views.results import (
    AnalysisMethod,
    ClosedLook,
    Comparison,
    HypothesisResult,
    StatedBound,
)
from trialwatch.wording import UNADJUSTED_ARMS, counted, long_date, paragraph, percent

_IDS_NAMED = 5


def crossings(design: Design, look: ClosedLook) -> list[Notice]:
    """Return a notice for each boundary that an arm or a hypothesis crossed."""
    if not look.crossed:
        return []
    trial = design.protocol.id
    method = design.method()
    found = []
    for each in look.comparisons:
        for boundary in each.crossings:
            # An arm's text tells all its crossings, so futility behind harm needs no notice.
            if boundary != "futility" or each.crossed == boundary:
                found.append(_arm_crossed(trial, look, each, boundary, method))
    for result in look.hypotheses:
        for boundary in result.crossings:
            found.append(_hypothesis_crossed(trial, look, result, boundary, method))
    return found


def _arm_crossed(
    trial: str, look: ClosedLook, comparison: Comparison, boundary: Crossing, method: AnalysisMethod
) -> Notice:
    stated = comparison.stated_bound(boundary)
    text = paragraph(
        result_sentence(look, comparison),
        estimate_sentence(comparison, method),
        incomplete_data_sentence(look, look.by_arm),
        UNADJUSTED_ARMS if method.arms_unadjusted and boundary == "efficacy" else "",
        CROSSING_IS_ADVICE,
    )
    return notice(
        "boundary.crossed",
        trial,
        f"Look {look.number}",
        text,
        look=look.number,
        arm=comparison.arm,
        hypothesis=None,
        boundary=boundary,
        z=comparison.held_against(boundary),
        bound=look.bound_for(comparison, boundary),
        stated_bound=_as_data(stated),
        holds_alpha=comparison.holds_alpha,
        cutoff=look.cutoff,
        events=look.events,
        **_on_own_scale(look, comparison, boundary),
    )


def _on_own_scale(
    look: ClosedLook, comparison: Comparison, boundary: Crossing
) -> dict[str, object]:
    """Return a split of the cases or a posterior probability, each with its bound."""
    data: dict[str, object] = {}
    if comparison.vaccine_cases is not None:
        data["vaccine_cases"] = comparison.vaccine_cases
        data["bound_cases"] = CASES.bound(look, boundary)
    if comparison.posterior_probability is not None:
        data["posterior_probability"] = comparison.posterior_probability
        data["posterior_cutoff"] = POSTERIOR.bound(look, boundary)
    return data


def _hypothesis_crossed(
    trial: str,
    look: ClosedLook,
    result: HypothesisResult,
    boundary: Crossing,
    method: AnalysisMethod,
) -> Notice:
    """Return the notice of one crossing. Its test figures are those of the look that crossed."""
    rule = look.stopping_rule
    text = paragraph(
        hypothesis_sentences.crossing_sentences(look, result, boundary, method),
        hypothesis_sentences.stopping_rule_sentence(rule, method),
        incomplete_data_sentence(look, method.of_its_arms(result.arm, result.by_arm)),
        CROSSING_IS_ADVICE,
    )
    stated = hypothesis_sentences.bound_on_estimate(result, boundary, method)
    rejects = boundary == "efficacy"
    z = result.held_against(boundary)
    bound = result.bound(boundary)
    if rejects and result.crossed_at != look.number:
        z = _z_of(result.crossing_p_value)
        bound = _z_of(result.crossing_nominal_p)
    return notice(
        "boundary.crossed",
        trial,
        f"Look {look.number}",
        text,
        look=look.number,
        arm=result.arm,
        hypothesis=result.name,
        boundary=boundary,
        z=z,
        bound=bound,
        stated_bound=_as_data(stated),
        holds_alpha=result.holds_alpha,
        cutoff=look.cutoff,
        events=result.events,
        crossed_at=result.crossed_at if rejects else look.number,
        p_value=result.crossing_p_value if rejects else result.p_value,
        nominal_p=result.crossing_nominal_p if rejects else None,
        alpha=result.rejecting_alpha if rejects else result.alpha,
        stopping_rule={"met": rule.met, "lacking": rule.lacking} if rule else None,
    )


def _as_data(stated: StatedBound | None) -> dict[str, object] | None:
    return stated.model_dump(include={"scale", "bound", "observed"}) if stated else None


def _z_of(one_sided_p: float | None) -> float | None:
    return -NormalDist().inv_cdf(one_sided_p) if one_sided_p else None


def outdated(design: Design, found: OutdatedLook, look: ClosedLook) -> Notice:
    data = found.model_dump(exclude={"status"})
    text = outdated_sentences(found, look, design.method())
    return notice("look.outdated", design.protocol.id, FOR_THE_COMMITTEE, text, **data)


def result_corrected(trial: str, found: Restatement) -> Notice:
    text = missed_crossing_sentences(found)
    return notice(
        "look.outdated", trial, FOR_THE_COMMITTEE, text, look=found.look, result_changes=True
    )


def disputed(trial: str, found: SecondOpinion) -> Notice:
    text = opinion_sentences(found)
    data = found.model_dump(include={"look", "software", "differences"})
    return notice("look.disputed", trial, FOR_THE_COMMITTEE, text, **data)


def advised(trial: str, look: ClosedLook) -> list[Notice]:
    """Return the notice of a look's advice on the size or the arms, which comes in every zone."""
    if (advice := look.advice) is None:
        return []
    kind = "selection.advised" if advice.target is None else "reestimation.advised"
    text = advice_sentences(look)
    topic = f"Look {look.number}"
    return [notice(kind, trial, topic, text, look=look.number, **advice.model_dump())]


def allocation_updated(trial: str, order: AllocationInstruction) -> Notice:
    data = order.model_dump(include=set(AllocationInstruction.model_fields) - {"effective_on"})
    return notice("allocation.updated", trial, "Allocation", order_sentence(order), **data)


def power_fell(
    design: Design, check: PowerCheck, before: PowerCheck | None, topic: str
) -> list[Notice]:
    """Return a notice for each arm or hypothesis whose conditional power is newly low."""
    protocol = design.protocol
    rules = protocol.monitoring
    found = []
    was_low = {(each.arm, each.hypothesis) for each in before.arms if each.low} if before else set()
    assumption = "the trend holds" if rules.low_power_under == "trend" else "the design is right"
    for each in check.arms:
        if not (each.low and each.conditional_power) or (each.arm, each.hypothesis) in was_low:
            continue
        figure = judged_power(rules, each.conditional_power)
        subject = each.arm
        data_used = f"at {counted(check.events, design.trigger_endpoint.unit)}"
        if each.hypothesis:
            subject = design.method().title_of(each.hypothesis)
            data_used = "at the alpha that it holds and on the data"
        text = (
            f"Conditional power for {subject} is {percent(figure)} if {assumption}, below the "
            f"threshold of {percent(rules.low_power)}, {data_used} up to "
            f"{long_date(check.as_of)}. This is not a test, and it spends no alpha."
        )
        found.append(
            notice(
                "conditional_power.low",
                protocol.id,
                topic,
                text,
                as_of=check.as_of,
                events=check.events,
                arm=each.arm,
                hypothesis=each.hypothesis,
                conditional_power=figure,
                under=rules.low_power_under,
                threshold=rules.low_power,
            )
        )
    return found


def blocked(
    trial: str, look: DueLook, uncoded: Sequence[str], update: AllocationInstruction | None
) -> Notice:
    """Return the notice of why a look waits. `update` is one that is not known to be in effect."""
    text = f"Look {look.number} is due, but waits for {awaited(look)}"
    waits_for = blocker(look, update)
    if waits_for == "allocation" and update:
        text = (
            f"Look {look.number} is due, but waits to learn from which day allocation update "
            f"{update.update} was followed. Acknowledge it (trialwatch allocation acknowledge), "
            "or send the treatment codes with a period column"
        )
    elif uncoded:
        named = ", ".join(uncoded[:_IDS_NAMED]) + (" and others" if uncoded[_IDS_NAMED:] else "")
        subjects = counted(len(uncoded), "subject")
        text = f"Look {look.number} is due, but waits for treatment codes of {subjects}: {named}"
    data = {"look": look.number, "cutoff": look.cutoff, "missing_codes": len(uncoded)}
    topic = f"Look {look.number}"
    return notice("look.blocked", trial, topic, f"{text}.", waits_for=waits_for, **data)


def estimates_awaited(trial: str, look: DueLook, requests: Sequence[EstimateRequest]) -> Notice:
    """Return the notice that a look waits for the statistician's estimates."""
    shown = {"arm", "hypothesis", "outcomes", "command"}
    return notice(
        "look.blocked",
        trial,
        f"Look {look.number}",
        waiting_sentences(requests),
        waits_for="estimate",
        look=look.number,
        cutoff=look.cutoff,
        missing_codes=0,
        events=look.events,
        estimates=[each.model_dump(include=shown) for each in requests],
    )


def blocker(look: DueLook, update: AllocationInstruction | None) -> str:
    """Return the first thing that a look waits for."""
    if look.needs_strata:
        return "strata"
    if look.needs_release:
        return "release"
    if look.needs_approval:
        return "approval"
    return "allocation" if update else "codes"


def reminder(trial: str, alerts: Sequence[str], topic: str) -> Notice:
    text = f"Nobody has acknowledged these alerts yet: {', '.join(alerts[-10:])}."
    return notice("alert.reminder", trial, topic, text, alerts=alerts[-10:])

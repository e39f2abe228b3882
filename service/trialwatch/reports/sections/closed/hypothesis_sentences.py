"""What an analysis found of one of several hypotheses, in the sentences of alerts and reports."""

from collections.abc import Sequence

from trialwatch.reports.effects import NOT_ESTIMABLE, effect_text
from trialwatch.reports.sections.closed.stated_bounds import stated_bound_phrase
from trialwatch.reports.sections.open.open_summary import analysis_name
from trialwatch.views.estimates import Crossing
from trialwatch.views.hypotheses import StoppingRule
from trialwatch.views.results import AnalysisMethod, ClosedLook, HypothesisResult, StatedBound
from trialwatch.wording import (
    alpha_level,
    counted,
    first_few,
    listed_phrases,
    listed_titles,
    long_date,
    p_and_boundary,
    paragraph,
    z_value,
)

_LONGEST_LIST = 160  # in characters. An alert has a fixed size, so a longer list is of names


def analysis_and_cutoff(look: ClosedLook) -> str:
    """Return words such as "interim analysis 2 (data cutoff 2 March 2024)"."""
    return f"{analysis_name(look)} (data cutoff {long_date(look.cutoff)})"


def crossing_sentences(
    look: ClosedLook, result: HypothesisResult, boundary: Crossing, method: AnalysisMethod
) -> str:
    """Return that a hypothesis crossed a boundary, with its figures and what follows for alpha."""
    title = method.title_of(result.name)
    where = analysis_and_cutoff(look)
    estimate = estimate_sentence(result, method)
    if boundary != "efficacy":
        return paragraph(
            f"The {boundary} boundary was crossed for {title} at {where}: "
            f"{_against_bound_phrase(result, boundary, method)}.",
            estimate,
            "This boundary does not bind, and crossing it frees no alpha.",
        )
    if result.rejected_at != look.number:
        finding = _corrected_sentences(title, where, result)
    elif result.looked_back:
        finding = _looking_back_sentences(title, where, result)
    else:
        finding = (
            f"The efficacy boundary was crossed for {title} at {where}, so its null hypothesis is "
            f"rejected. {_test_sentence(result)}"
        )
    return paragraph(finding, estimate, passing_sentence(look, result.name, method))


def _test_sentence(result: HypothesisResult) -> str:
    p, boundary = p_and_boundary(result.p_value, result.nominal_p)
    return (
        f"Its one-sided nominal p-value is {p}, against a boundary of {boundary} at the alpha of "
        f"{alpha_level(result.alpha)} that it held (z = {z_value(result.z)}, against "
        f"{z_value(result.efficacy_z)})."
    )


def _corrected_sentences(title: str, where: str, result: HypothesisResult) -> str:
    p, boundary = p_and_boundary(result.crossing_p_value, result.crossing_nominal_p)
    return (
        f"The null hypothesis for {title} is found at {where} to be rejected, because data have "
        f"been corrected. Its one-sided nominal p-value at interim analysis {result.crossed_at} is "
        f"now {p}, which crosses that analysis's efficacy boundary of {boundary}."
    )


def _looking_back_sentences(title: str, where: str, result: HypothesisResult) -> str:
    p, boundary = p_and_boundary(result.crossing_p_value, result.crossing_nominal_p)
    then = (
        f"The null hypothesis for {title} is rejected at {where}, by looking back. At the alpha of "
        f"{alpha_level(result.alpha)} that has now reached it, its one-sided nominal p-value of "
        f"{p} at interim analysis {result.crossed_at} crosses that analysis's efficacy boundary "
        f"of {boundary}."
    )
    if not result.tested:
        return f"{then} It had no new test at this analysis."
    p, boundary = p_and_boundary(result.p_value, result.nominal_p)
    return f"{then} At this analysis its p-value is {p}, against a boundary of {boundary}."


def bound_on_estimate(
    result: HypothesisResult, boundary: Crossing, method: AnalysisMethod
) -> StatedBound | None:
    """Return a futility or harm bound that the protocol states as an estimate, and not as z."""
    on_estimate = {"futility": result.futility_estimate, "harm": result.harm_estimate}
    bound = on_estimate.get(boundary)
    if bound is None or result.bound(boundary) is not None:
        return None
    return StatedBound(
        boundary=boundary,
        scale="estimate",
        name=method.hypothesis(result.name).measure,
        bound=bound,
        observed=result.estimate,
        z=None,
    )


def _against_bound_phrase(
    result: HypothesisResult, boundary: Crossing, method: AnalysisMethod
) -> str:
    if stated := bound_on_estimate(result, boundary, method):
        return stated_bound_phrase(stated)
    statistic = f"z = {z_value(result.held_against(boundary))}"
    if boundary == "harm" and result.no_margin_z is not None:
        statistic += " in the test of no difference"
    return f"{statistic}, against a bound of {z_value(result.bound(boundary))}"


def estimate_sentence(result: HypothesisResult, method: AnalysisMethod) -> str:
    """Return a hypothesis's effect on this analysis's data, with its unadjusted interval."""
    hypothesis = method.hypothesis(result.name)
    lead = (
        f"With {counted(result.events, hypothesis.unit)} by this cutoff, the {hypothesis.measure} "
        f"of {result.arm} against {method.control} is"
    )
    if result.estimate is None or result.interval is None:
        return f"{lead} {NOT_ESTIMABLE}."
    return f"{lead} {effect_text(result)}; this 95% interval is not adjusted for multiple tests."


def passing_sentence(look: ClosedLook, name: str, method: AnalysisMethod) -> str:
    """Return where the alpha of a rejected hypothesis has come to rest after an analysis."""
    assert look.graph is not None
    assert method.graph is not None
    held = look.graph.alphas
    if not held:
        return "Every null hypothesis is now rejected."
    heirs = method.graph.heirs_of(name, among=held)
    if not heirs:
        return "The graph passes its alpha to none of the hypotheses that remain."
    holdings = [f"{method.title_of(heir)} (now {alpha_level(held[heir])})" for heir in heirs]
    if len(listed_phrases(holdings)) > _LONGEST_LIST:
        holdings = [first_few((f"{heir} (now {alpha_level(held[heir])})" for heir in heirs), 3)]
    return f"Its alpha goes to {listed_phrases(holdings)}."


def stopping_rule_sentence(rule: StoppingRule | None, method: AnalysisMethod) -> str:
    """Return whether the protocol's rule for an efficacy stop is met, or "" if it has none."""
    if rule is None:
        return ""
    lead = "The protocol's rule for stopping for efficacy is"
    if rule.met:
        return f"{lead} met: it needs the rejection of {_titles(rule.needs, method)}."
    return f"{lead} not met: it lacks the rejection of {_titles(rule.lacking, method)}."


def _titles(names: Sequence[str], method: AnalysisMethod) -> str:
    titles = listed_titles([method.title_of(name) for name in names])
    return titles if len(titles) <= _LONGEST_LIST else first_few(names, 4)

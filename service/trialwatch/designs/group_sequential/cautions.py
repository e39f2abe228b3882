"""What the statistician should know of a group sequential protocol that is accepted."""

from collections.abc import Iterator

from trialwatch.designs.group_sequential.analysis_plan import AnalysisPlan
from trialwatch.designs.group_sequential.description import margin_in_words
from trialwatch.endpoints import Endpoint
from trialwatch.wording import with_article

NEW_RATIO = (
    "The new ratio opens a period, and the arms are compared within periods. To say who "
    "was randomized under it, send the codes with a period column. Without one, periods "
    "start after the last extract and today, and wherever else the codes show the change."
)


def of_margin(endpoint: Endpoint) -> Iterator[str]:
    """Yield how a margin below 1 is read for a good event, where it may mean non-inferiority."""
    margin = endpoint.table.margin
    is_good_event = endpoint.higher_favors_treatment and not endpoint.table.higher_is_better
    if margin and endpoint.margin_effect < 0 and is_good_event:
        yield (
            f"With higher_is_better = false, margin = {margin:g} tests "
            f"{margin_in_words(endpoint)}. For non-inferiority against "
            f"{with_article(endpoint.measure)} of {margin:g}, write its reciprocal: "
            f"margin = {1 / margin:.6g}."
        )


def of_stated_bounds(plan: AnalysisPlan) -> Iterator[str]:
    """Yield what stated efficacy bounds spend, if it is more than their rounding explains."""
    table = plan.table
    if table.final_spends_rest:
        return
    spent = plan.procedure.bounds(plan.planned_timings()).cumulative_alpha[-1]
    if spent <= 1.01 * table.alpha:
        return
    sentences = [f"The fixed bounds spend {spent:.3g}, which is more than alpha."]
    if table.efficacy.nominal_p and table.sides == 1:
        sentences.append("With sides = 1, a nominal p-value is one-sided: halve a two-sided one.")
    sentences.append("Leave out the last bound, and the final analysis spends only what is left.")
    yield " ".join(sentences)

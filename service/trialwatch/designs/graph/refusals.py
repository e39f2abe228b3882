"""Why a protocol with several hypotheses cannot be right."""

import math
from collections.abc import Collection, Iterator, Sequence

from trialstats.arguments import suggestion
from trialstats.sequential import Boundary
from trialwatch.designs.graph.hypotheses import GraphHypothesis, tables_of
from trialwatch.designs.graph.tables import GraphHypothesisTable, GraphTable
from trialwatch.designs.graph.testing_plan import TestingPlan
from trialwatch.designs.refusals import Refusal
from trialwatch.designs.spending_time import CALENDAR_NEEDS, has_calendar
from trialwatch.designs.stated_bound_slips import slip_in
from trialwatch.designs.stated_bounds import StatedBounds
from trialwatch.endpoints import ENDPOINTS, Endpoint
from trialwatch.endpoints.survival.case_split import CaseSplitTest
from trialwatch.protocol import Protocol
from trialwatch.protocol.plan import FURTHER_KEYS
from trialwatch.protocol.text import folded
from trialwatch.views.estimates import Crossing

_ROUNDING = 1e-9
_USUAL_ALPHA = 0.025


def of_tables(protocol: Protocol) -> Iterator[Refusal]:
    """Yield the tables that are missing, and those that cannot go with [hypotheses]."""
    if "endpoint" in protocol.endpoints_by_key:
        yield "endpoint", "cannot go with [hypotheses]. Give it a name, as in [endpoints.os]."
    elif not protocol.endpoints:
        yield "endpoints", "are required, each with a name, as in [endpoints.os]."
    if not protocol.looks:
        yield "looks", "are required: give each analysis a [[looks]] table."
    if protocol.reestimation:
        why = "no rule that we have for a new size holds the level of all of them."
        yield "reestimation", f"cannot go with [hypotheses]: {why}"
    if protocol.randomization:
        why = "a ratio that follows one endpoint would bias the tests of the others."
        yield "randomization", f"cannot go with [hypotheses]: {why}"
    if protocol.open_label:
        yield "open_label", "is for early-phase designs. Interim comparisons stay closed even so."


def of_names(protocol: Protocol, design: GraphTable) -> Iterator[Refusal]:
    """Yield the names that refer to nothing, or to two things."""
    tables = tables_of(protocol)
    for name, table in tables.items():
        for key, why in _names_in(protocol, name, table):
            yield f"hypotheses.{name}.{key}", why
    for key, names in (("sequence", design.sequence), ("stop_needs", design.stop_needs)):
        for name in names:
            yield from _unless_known(f"design.{key}", name, tables, "a hypothesis")
        if len(set(names)) < len(names):
            yield f"design.{key}", "names a hypothesis twice."
    for name in design.sequence[:-1]:
        if name in tables and tables[name].passes_to:
            yield f"hypotheses.{name}.passes_to", "is set already, by design.sequence."
    yield from _names_of_endpoints(protocol)


def _names_in(protocol: Protocol, name: str, table: GraphHypothesisTable) -> Iterator[Refusal]:
    yield from _unless_known("endpoint", table.endpoint or name, protocol.endpoints, "an endpoint")
    if table.endpoint not in (None, name) and name in protocol.endpoints:
        yield "endpoint", f"must be {name}, since the hypothesis has that endpoint's name."
    if table.population:
        yield from _unless_known(
            "population", table.population, protocol.populations, "a population"
        )
    if table.arm:
        yield from _unless_known("arm", table.arm, protocol.arms[1:], "an experimental arm")
    elif len(protocol.arms) > 2:
        yield "arm", "is required, since there are several experimental arms."
    for target in table.passes_to:
        yield from _unless_known("passes_to", target, protocol.hypotheses, "a hypothesis")
    if name in table.passes_to:
        yield "passes_to", "cannot name the hypothesis itself."
    last = table.looks[-1] if table.looks else len(protocol.looks)
    if last > len(protocol.looks):
        yield "looks", f"names analysis {last}, and there are {len(protocol.looks)}."
    elif last < len(protocol.looks) and protocol.looks[last - 1].every_months:
        why = "which the next analysis may cut short, before its alpha is spent"
        yield "looks", f"cannot end with a series, {why}. Add analysis {last + 1}."


def _names_of_endpoints(protocol: Protocol) -> Iterator[Refusal]:
    """Yield the endpoints that a file could not tell apart, or that include what they cannot."""
    names: set[str] = set()
    for name, table in protocol.endpoints.items():
        if folded(name) in names:
            yield f"endpoints.{name}", "differs from another's name only in case or punctuation."
        names.add(folded(name))
        with_events = [
            other
            for other, each in protocol.endpoints.items()
            if each.recorded_as == "event" and other != name and not each.includes
        ]
        for other in table.includes:
            what = "another survival endpoint that includes none itself"
            yield from _unless_known(f"endpoints.{name}.includes", other, with_events, what)


def _unless_known(key: str, name: str, known: Collection[str], what: str) -> Iterator[Refusal]:
    if name not in known:
        hint = suggestion(name, known) or f" Known: {', '.join(known) or 'none'}."
        yield key, f"{name} is not {what}.{hint}"


def of_levels(plan: TestingPlan) -> Iterator[Refusal]:
    """Yield the alphas and edges with which the family-wise error would not hold."""
    total = plan.alpha
    stated = plan.table.alpha
    holders = [each.name for each in plan.hypotheses if each.alpha]
    key = f"hypotheses.{holders[-1]}.alpha" if holders else "hypotheses"
    if not holders:
        yield key, "hold no alpha. Give one an alpha, or state design.alpha with design.sequence."
    elif stated and total > stated * (1 + _ROUNDING):
        yield key, f"brings the sum of the alphas to {total:g}, above design.alpha ({stated:g})."
    elif total >= 0.5:
        yield key, f"brings the sum of the alphas to {total:g}. It is one-sided, and below 0.5."
    for each in plan.hypotheses:
        passed = sum(each.passes_to.values())
        if passed > 1 + _ROUNDING:
            why = f"sums to {passed:g}. These are shares of its alpha, and may sum to 1 at most."
            yield f"hypotheses.{each.name}.passes_to", why


def of_hypotheses(plan: TestingPlan) -> Iterator[Refusal]:
    """Yield the keys of each hypothesis that do not fit its endpoint or its looks."""
    reachable = can_hold_alpha(plan)
    for each in plan.hypotheses:
        found = [*_assumptions(each), *_planned_counts(plan.protocol, each), *_stated_bounds(each)]
        found += _efficacy(plan.protocol, each)
        if len(each.entries) > 1 or _has_series(plan.protocol, each):
            found += _spending(plan.protocol, each)
            if each.name in reachable:
                found += _needs_of_interim_tests(plan, each)
        for key, why in found:
            yield f"hypotheses.{each.name}.{key}", why
    for name in plan.table.stop_needs:
        if name not in reachable:
            yield "design.stop_needs", f"can never be met: no alpha reaches {name}."


def _assumptions(hypothesis: GraphHypothesis) -> Iterator[Refusal]:
    endpoint = hypothesis.endpoint
    for key in hypothesis.table.stated_effects():
        if key in endpoint.table.assumed_keys:
            continue
        if key in FURTHER_KEYS:
            yield key, f"is for {FURTHER_KEYS[key]}."
        else:
            kinds = (kind for kind, each in ENDPOINTS.items() if key in each.table_model.plan_keys)
            instead = f"Here the effect is stated as {endpoint.table.plan_keys[0]}."
            yield key, f"is for a {next(kinds)} endpoint. {instead}"
    plan = endpoint.protocol.plan
    if (plan.control_rate is None) != (plan.treatment_rate is None):
        yield "control_rate", "and treatment_rate go together."
    needs_effect = endpoint.protocol.monitoring.low_power_under == "design"
    if needs_effect and endpoint.design_estimate is None:
        yield endpoint.table.plan_keys[0], 'is required, since low_power_under = "design".'


def _planned_counts(protocol: Protocol, hypothesis: GraphHypothesis) -> Iterator[Refusal]:
    listed = hypothesis.table.planned_at_looks
    subjects = protocol.plan.subjects
    if hypothesis.planned and subjects and hypothesis.planned > subjects:
        yield "planned", f"can never be reached by {subjects:,} subjects."
    if listed and len(listed) != len(hypothesis.entries):
        yield (
            "planned_at_looks",
            f"must have a count for each of its {len(hypothesis.entries)} looks.",
        )
    elif listed and _has_series(protocol, hypothesis):
        yield "planned_at_looks", "cannot go with a series, whose analyses share one [[looks]]."
    elif listed and listed[-1] != hypothesis.planned:
        yield "planned_at_looks", "must end at planned."
    interim = [hypothesis.planned_by_entry.get(entry, 0) for entry in hypothesis.entries[:-1]]
    if hypothesis.planned and max(interim, default=0) >= hypothesis.planned:
        yield "planned", "is reached by the trigger of an analysis before its last."


def _stated_bounds(hypothesis: GraphHypothesis) -> Iterator[Refusal]:
    looks = len(hypothesis.entries)
    table = hypothesis.table
    lower_bounds: dict[Crossing, StatedBounds | None] = {
        "futility": table.futility,
        "harm": table.harm,
    }
    for key, bounds in lower_bounds.items():
        if bounds is None:
            continue
        if len(bounds.values) not in (looks - 1 or 1, looks):
            yield key, f"must have a value for each of its {looks} looks, or for all but the last."
        if why := slip_in(bounds, key, hypothesis.endpoint):
            yield f"{key}.{bounds.scale}", why
    if table.harm and not table.harm.estimate and isinstance(hypothesis.endpoint, CaseSplitTest):
        why = "the z of the split of the cases is exact for benefit alone."
        yield f"harm.{table.harm.scale}", f"must be estimate, a vaccine efficacy: {why}"


def _needs_of_interim_tests(plan: TestingPlan, hypothesis: GraphHypothesis) -> Iterator[Refusal]:
    if not (hypothesis.table.efficacy or plan.table.efficacy):
        yield "efficacy", "is required, or design.efficacy, since it has interim analyses."
    if hypothesis.planned is None:
        yield "planned", "is required, since it has interim analyses."


def _efficacy(protocol: Protocol, hypothesis: GraphHypothesis) -> Iterator[Refusal]:
    efficacy = hypothesis.efficacy
    entries = hypothesis.entries
    has_series = _has_series(protocol, hypothesis)
    if isinstance(efficacy, StatedBounds):
        interim = len(entries) if protocol.looks[entries[-1] - 1].every_months else len(entries) - 1
        if why := slip_in(efficacy, "efficacy", hypothesis.endpoint):
            yield f"efficacy.{efficacy.scale}", why
        elif len(efficacy.values) != interim:
            why = "Its final analysis takes the alpha that is left."
            yield "efficacy", f"must have a value for each of its {interim} interim looks. {why}"
        return
    if efficacy.cumulative:
        yield from _custom_spending(efficacy, len(entries), has_series=has_series)
    if max(efficacy.skip, default=0) >= len(entries):
        yield "efficacy.skip", f"must name interim looks among its own {len(entries)}."


def _custom_spending(efficacy: Boundary, looks: int, *, has_series: bool) -> Iterator[Refusal]:
    cumulative = efficacy.cumulative or ()
    if has_series:
        yield "efficacy", "cannot be custom-spending in a series, which has no list of looks."
    elif len(cumulative) != looks or not cumulative[-1]:
        yield (
            "efficacy",
            f"cumulative must have a value for each of its {looks} looks, ending above 0.",
        )


def _spending(protocol: Protocol, hypothesis: GraphHypothesis) -> Iterator[Refusal]:
    if hypothesis.spending == "calendar" and not has_calendar(protocol.plan):
        yield "spending", CALENDAR_NEEDS
    if hypothesis.spending != "smaller":
        return
    if _has_series(protocol, hypothesis):
        yield "spending", "cannot be smaller in a series, which plans no count for each analysis."
    elif not set(hypothesis.entries[:-1]) <= hypothesis.planned_by_entry.keys():
        yield "planned_at_looks", "is required to spend by the smaller count: no trigger states it."


def _has_series(protocol: Protocol, hypothesis: GraphHypothesis) -> bool:
    return any(protocol.looks[entry - 1].every_months for entry in hypothesis.entries)


def can_hold_alpha(plan: TestingPlan) -> set[str]:
    """Return the hypotheses that hold alpha at the start, and those to which it can pass."""
    by_name = {each.name: each for each in plan.hypotheses}
    reached = {each.name for each in plan.hypotheses if each.alpha}
    while new := {target for name in reached for target in by_name[name].passes_to} - reached:
        reached |= new
    return reached


def warnings(plan: TestingPlan) -> Iterator[str]:
    """Yield what is allowed, and is more often a slip than a choice."""
    if plan.table.alpha is None and plan.alpha > _USUAL_ALPHA * (1 + _ROUNDING):
        yield (
            f"The alphas sum to {plan.alpha:g}, one-sided, which is above the usual "
            f"{_USUAL_ALPHA}. If that is meant, state it as design.alpha."
        )
    reachable = can_hold_alpha(plan)
    for each in plan.hypotheses:
        if each.name not in reachable and not (each.table.futility or each.table.harm):
            yield f"No alpha can ever reach {each.name}, so it cannot be rejected."


def warnings_of_medians(endpoints: Sequence[Endpoint]) -> Iterator[str]:
    """Yield the endpoints that the plan expects no sooner than one that they include."""
    medians = {each.name: each.protocol.plan.control_median_days for each in endpoints}
    for each in endpoints:
        for part in each.table.includes:
            if (own := medians[each.name]) and own >= (medians[part] or math.inf):
                yield (
                    f"{each.name} includes {part}, so its median must be the shorter, but the "
                    f"plan gives them {own:g} and {medians[part]:g} days. Give each hypothesis "
                    "its own control_median_days, or their expected counts and dates are wrong."
                )

"""Questions put to a stored trial's forecast. They are blind, and store nothing."""

from functools import partial

from trialstats.forecast.backtesting import Backtest
from trialwatch.blinded import forecasts, protocols
from trialwatch.blinded.state import TrialState
from trialwatch.designs import Design, design_of
from trialwatch.designs.analysis_set import AnalysisSet
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.views.forecast import AnalysesAhead, WhatIf, WhatIfChanges

_NO_HYPOTHESES = "hypothesis: is for a protocol with [hypotheses], and this one has none."


def what_if(installation: Installation, trial_id: str, changes: WhatIfChanges) -> WhatIf:
    with installation.reading(trial_id) as tx:
        state = TrialState.load(tx)
        subjects, as_of = forecasts.starting_point(tx, state)
    if as_of is None:
        raise InputError("There is no feed yet, and no plan.starts_on to forecast from.")
    design = state.released_design
    schedule = forecasts.schedule_of(state)
    by = changes.by or state.protocol.plan.ends_on
    if changes.probability and by is None:
        raise InputError("by: is needed with a probability, since the plan has no ends_on.")
    if schedule:
        if not schedule.triggers:
            raise InputError("No analysis lies ahead, so there is nothing to forecast.")
        compute = partial(forecasts.compute, design, subjects, as_of, forecasts.SEED)
        return WhatIf(
            scenario=changes,
            by=by,
            as_planned=compute(WhatIfChanges(by=by), schedule=schedule),
            changed=compute(changes, schedule=_with_target(schedule, changes, design)),
        )
    if changes.hypothesis:
        raise InputError(_NO_HYPOTHESES)
    planned = WhatIfChanges(events=design.table.looks[-1], by=by)
    changed = changes.model_copy(update={"events": changes.events or planned.events})
    as_planned, otherwise = (
        forecasts.compute(design, subjects, as_of, forecasts.SEED, each, resized=state.resized)
        for each in (planned, changed)
    )
    return WhatIf(scenario=changes, by=by, as_planned=as_planned, changed=otherwise)


def hypotheses(installation: Installation, trial_id: str) -> list[str]:
    """Return the names of the counts that a what-if may give a target."""
    with installation.reading(trial_id) as tx:
        protocol, _ = protocols.current(tx)
    return [*design_of(protocol).analysis_sets]


def _with_target(schedule: AnalysesAhead, changes: WhatIfChanges, design: Design) -> AnalysesAhead:
    """Return the schedule, with the count that the changes give its last analysis."""
    if changes.events is None:
        if changes.hypothesis:
            raise InputError("hypothesis: needs events, the target that it is to count.")
        return schedule
    *earlier, last = schedule.triggers
    candidates = (
        [changes.hypothesis] if changes.hypothesis else [*(last.events or design.analysis_sets)]
    )
    if len(candidates) > 1:
        raise InputError(f"hypothesis: is needed with events. Give one of {', '.join(candidates)}.")
    (name,) = candidates
    _analysis_set(design, name)
    changed = last.model_copy(
        update={"events": {**last.events, name: changes.events}, "in_series": False}
    )
    return schedule.model_copy(update={"triggers": (*earlier, changed)})


def _analysis_set(design: Design, hypothesis: str) -> AnalysisSet:
    known = design.analysis_sets
    if not known:
        raise InputError(_NO_HYPOTHESES)
    if hypothesis not in known:
        raise InputError(f"hypothesis: {hypothesis} is not one of {', '.join(known)}.")
    return known[hypothesis]


def backtest(installation: Installation, trial_id: str, hypothesis: str | None = None) -> Backtest:
    """Return the backtest of a hypothesis's count, or else of the first endpoint's."""
    with installation.reading(trial_id) as tx:
        state = TrialState.load(tx)
        if not state.has_feed:
            raise InputError("There is no feed yet.")
        subjects = state.subjects(tx)
    if hypothesis is None:
        return state.design.trigger_endpoint.backtest(subjects, state.as_of)
    counted = _analysis_set(state.design, hypothesis)
    return counted.endpoint.backtest(counted.subjects_in(subjects), state.as_of)

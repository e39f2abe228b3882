"""Questions put to a stored trial's forecast. They are blind, and store nothing."""

from trialstats.forecast.backtesting import Backtest
from trialwatch.blinded import forecasts
from trialwatch.blinded.state import TrialState
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.views.forecast import WhatIf, WhatIfChanges


def what_if(installation: Installation, trial_id: str, scenario: WhatIfChanges) -> WhatIf:
    with installation.reading(trial_id) as tx:
        state = TrialState.load(tx)
        subjects, as_of = forecasts.evidence(tx, state)
    if as_of is None:
        raise InputError("There is no feed yet, and no plan.starts_on to forecast from.")
    protocol, by = state.in_force, scenario.by or state.protocol.plan.ends_on
    if scenario.probability and by is None:
        raise InputError("by: is needed with a probability, since the plan has no ends_on.")
    planned = WhatIfChanges(events=protocol.design.looks[-1], by=by)
    changed = scenario.model_copy(update={"events": scenario.events or planned.events})
    as_planned, otherwise = (
        forecasts.compute(protocol, subjects, as_of, forecasts.SEED, each, resized=state.resized)
        for each in (planned, changed)
    )
    return WhatIf(scenario=scenario, by=by, as_planned=as_planned, changed=otherwise)


def backtest(installation: Installation, trial_id: str) -> Backtest:
    with installation.reading(trial_id) as tx:
        state = TrialState.load(tx)
        if not state.fed:
            raise InputError("There is no feed yet.")
        return state.endpoint.backtest(state.subjects(tx), state.as_of)

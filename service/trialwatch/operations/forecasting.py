"""Questions put to a stored trial's forecast. They are blind, and store nothing."""

from trialstats.forecast.backtesting import Backtest
from trialwatch.blinded import forecasts
from trialwatch.blinded.state import TrialState
from trialwatch.errors import InputError
from trialwatch.installation import Installation
from trialwatch.views.forecast import WhatIf, WhatIfChanges


def what_if(installation: Installation, trial_id: str, changes: WhatIfChanges) -> WhatIf:
    with installation.reading(trial_id) as tx:
        state = TrialState.load(tx)
        subjects, as_of = forecasts.starting_point(tx, state)
    if as_of is None:
        raise InputError("There is no feed yet, and no plan.starts_on to forecast from.")
    design = state.released_design
    by = changes.by or state.protocol.plan.ends_on
    if changes.probability and by is None:
        raise InputError("by: is needed with a probability, since the plan has no ends_on.")
    planned = WhatIfChanges(events=design.table.looks[-1], by=by)
    changed = changes.model_copy(update={"events": changes.events or planned.events})
    as_planned, otherwise = (
        forecasts.compute(design, subjects, as_of, forecasts.SEED, each, resized=state.resized)
        for each in (planned, changed)
    )
    return WhatIf(scenario=changes, by=by, as_planned=as_planned, changed=otherwise)


def backtest(installation: Installation, trial_id: str) -> Backtest:
    with installation.reading(trial_id) as tx:
        state = TrialState.load(tx)
        if not state.has_feed:
            raise InputError("There is no feed yet.")
        return state.design.trigger_endpoint.backtest(state.subjects(tx), state.as_of)

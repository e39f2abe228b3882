"""The monitoring cycle: one pass that computes a trial's due forecasts, analyses and alerts.

The cycle asks what is due, not what has just happened, so running it twice, on two machines or
after a crash gives one result. Each step stores its findings and their alerts together.
"""

import logging
from dataclasses import dataclass

from trialwatch.alerts import outbox
from trialwatch.blinded import conditions, forecasts
from trialwatch.blinded.open_view import open_view
from trialwatch.blinded.state import TrialState
from trialwatch.installation import Installation
from trialwatch.unblinded.allocation import update_allocation
from trialwatch.unblinded.corrections import review_corrections
from trialwatch.unblinded.interim_analysis import take_due_looks
from trialwatch.unblinded.latest_result import update_latest_result
from trialwatch.unblinded.safety_review import review_safety
from trialwatch.views.looks import DoneLook
from trialwatch.views.open import OpenView

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CycleResult:
    """What a pass did. It holds nothing closed, so it may be printed and logged."""

    view: OpenView
    taken: tuple[DoneLook, ...]


def run_cycle(installation: Installation, trial_id: str) -> CycleResult:
    with installation.monitoring_paused(trial_id):
        with installation.reading(trial_id) as tx:
            state = TrialState.load(tx)

        # What needs the codes comes first: nothing wrong in a forecast may delay these alerts.
        taken = []
        for look in take_due_looks(installation, state):
            taken.append(look)
            log.info("%s: look %d is done", trial_id, look.number)
        state = state.after(taken)
        update_latest_result(installation, state)
        update_allocation(installation, state)
        review_safety(installation, state)
        review_corrections(installation, state)

        _store_forecast(installation, state)
        with installation.writing(trial_id) as tx:
            view = open_view(tx, state)
            for occasion, notice in conditions.newly_begun(tx, state, view):
                outbox.enqueue(tx, occasion, [notice])
    return CycleResult(view, tuple(taken))


def _store_forecast(installation: Installation, state: TrialState) -> None:
    with installation.reading(state.trial) as tx:
        if not state.has_feed or forecasts.stored(tx, state):
            return
        forecast = forecasts.current(tx, state)
        assert forecast
    with installation.writing(state.trial) as tx:
        forecasts.store(tx, state, forecast)
    log.info("%s: forecast from snapshot %d", state.trial, state.provenance.snapshot)

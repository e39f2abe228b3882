"""One pass over one trial.

The cycle asks what is due, not what has just happened, so running it twice, on two machines or
after a crash gives one result.
"""

import logging
from dataclasses import dataclass, replace

from trialwatch.alerts import outbox
from trialwatch.blinded import conditions, forecasts, looks
from trialwatch.blinded.open_view import open_view
from trialwatch.blinded.state import TrialState
from trialwatch.installation import Installation
from trialwatch.store import findings
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded import allocation
from trialwatch.unblinded.corrections import review_looks
from trialwatch.unblinded.data_cuts import current_cut
from trialwatch.unblinded.interim_analysis import take_look
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.unblinded.safety_watch import watch_safety
from trialwatch.unblinded.standing import watch_standing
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
        # Looks come first: nothing that goes wrong in a forecast may delay their alerts.
        before = len(state.done)
        for due in looks.due_looks(state):
            if (done := take_look(installation, state, due)) is None:
                break
            state = replace(state, done=(*state.done, done))
            log.info("%s: look %d is done", trial_id, done.number)

        watch_standing(installation, state)
        _update_allocation(installation, state)
        watch_safety(installation, state)
        review_looks(installation, state)
        _record_progress(installation, state)
        with installation.writing(trial_id) as tx:
            seen = open_view(tx, state)
            for occasion, notice in conditions.review(tx, state, seen):
                outbox.enqueue(tx, occasion, [notice])
        return CycleResult(seen, state.done[before:])


def _update_allocation(installation: Installation, state: TrialState) -> None:
    """When one is due follows from the feed alone, and it is sent whether or not it changes."""
    if state.protocol.randomization is None or not state.fed:
        return
    with installation.writing(state.trial) as tx:
        records = ClosedRecords(tx, installation.vault(tx))
        allocation.note_deliveries(records, state.protocol)
        if allocation.is_due(records, state):
            cut = current_cut(records, state, allocation.data_cutoff(state))
            if not cut.uncoded:  # else the closed view says that codes are missing
                allocation.issue(records, state, cut, scheduled=True)


def _record_progress(installation: Installation, state: TrialState) -> None:
    with installation.reading(state.trial) as tx:
        if not state.fed or forecasts.stored(tx, state):
            return
        forecast = forecasts.current(tx, state)
        assert forecast
    with installation.writing(state.trial) as tx:
        _add(tx, "survey", state.basis, state.survey.model_dump_json())
        _add(tx, "forecast", replace(state.basis, seed=forecasts.SEED), forecast.model_dump_json())
    log.info("%s: forecast from snapshot %d", state.trial, state.basis.snapshot)


def _add(tx: Transaction, kind: findings.Kind, basis: findings.Provenance, body: str) -> None:
    findings.add(tx, kind, findings.count(tx, kind) + 1, basis, body)

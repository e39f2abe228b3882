"""One pass over one trial.

The cycle asks what is due, not what has just happened, so running it twice, on two machines or
after a crash gives one result.
"""

import logging
from dataclasses import dataclass

from trialwatch.alerts import outbox
from trialwatch.blinded import looks
from trialwatch.blinded.state import FORECAST_SEED, TrialState
from trialwatch.installation import Installation
from trialwatch.store import findings
from trialwatch.store.findings import Basis
from trialwatch.unblinded import notices, results
from trialwatch.unblinded.analysis import analyze
from trialwatch.unblinded.codes import CodeBook
from trialwatch.unblinded.view import method
from trialwatch.views.open import DoneLook, DueLook, Forecast

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """What a pass did. It holds nothing closed, so it may be printed and logged."""

    forecast: Forecast | None = None
    taken: tuple[DoneLook, ...] = ()
    waiting: DueLook | None = None


def run_cycle(installation: Installation, trial_id: str) -> Outcome:
    with installation.database.lock(f"cycle:{trial_id}"):
        with installation.reading(trial_id) as tx:
            state = TrialState.load(tx)
        if not state.snapshot:
            return Outcome()
        # Looks come first: nothing that goes wrong in a forecast may delay an alert.
        due = looks.due_looks(state)
        taken = []
        while due and (done := _take(installation, state, due[0])):
            taken.append(done)
            due.pop(0)
        _record_forecast(installation, state)
        return Outcome(state.forecast, tuple(taken), due[0] if due else None)


def _take(installation: Installation, state: TrialState, due: DueLook) -> DoneLook | None:
    """Analyze a look, unless it must wait. Its result, alert and audit entries commit together."""
    if due.needs_extract_of:
        return None
    trial = state.protocol.id
    with installation.writing(trial) as tx:
        vault = installation.vault(tx)
        book = CodeBook.load(tx, vault)
        if uncoded := book.missing(state.randomized_by(due.cutoff).index):
            notice = notices.blocked(trial, due, uncoded)
            outbox.enqueue(tx, vault, f"look {due.number} blocked", closed=[notice])
            return None
        done = looks.as_done(state, due)
        result = analyze(state, done, results.load(tx, vault), book)
        results.record(tx, vault, result, Basis(state.snapshot, state.protocol_version, book.batch))
        outbox.enqueue(
            tx,
            vault,
            f"look {done.number}",
            everyone=[looks.completed(trial, done)],
            closed=notices.crossings(trial, result, method(state)),
        )
    log.info("%s: look %d is done", trial, done.number)
    return done


def _record_forecast(installation: Installation, state: TrialState) -> None:
    if state.stored_forecast:
        return
    body = state.forecast.model_dump_json()
    basis = Basis(state.snapshot, state.protocol_version, seed=FORECAST_SEED)
    with installation.writing(state.protocol.id) as tx:
        last = findings.newest(tx, "forecast")
        findings.add(tx, "forecast", last.number + 1 if last else 1, basis, body)
    log.info("%s: forecast from snapshot %d", state.protocol.id, state.snapshot)

"""A trial's nightly job: conditional power, reminders and the reports.

A night is named by its local date and recorded in the database. Only the latest is ever due, so
however many were missed, one is made up. If the last one is of a date that has not come, a clock
has jumped, and the nights go on from today.
"""

from dataclasses import replace
from datetime import date, timedelta

from trialwatch.alerts import alert_log, outbox
from trialwatch.blinded import protocols
from trialwatch.blinded.looks import looks_ahead
from trialwatch.blinded.state import TrialState
from trialwatch.installation import Installation
from trialwatch.operations import reporting
from trialwatch.store import condition_states, due_times
from trialwatch.store.tables import Trial
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded import conditional_power, notices
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.notices import FOR_THE_COMMITTEE, Notice

_LAST_NIGHT = "night"
_LAST_ALERTED = "night-alerted"  # so that a night whose reports fail reminds only once


def run_night(installation: Installation, trial_id: str) -> date | None:
    """Do the night that is due, if one is."""
    with installation.monitoring_paused(trial_id):
        with installation.reading(trial_id) as tx:
            if (night := _night_due(tx)) is None:
                return None
            state = TrialState.load(tx)
            alerted = condition_states.active(tx).get(_LAST_ALERTED) == night.isoformat()
        if not alerted:
            _alert(installation, state, night)
        reporting.archive_night(installation, trial_id, night)
        with installation.writing(trial_id) as tx:
            condition_states.put(tx, _LAST_NIGHT, night.isoformat())
    return night


def _night_due(tx: Transaction) -> date | None:
    protocol, _ = protocols.current(tx)
    before_the_first = protocol.night(tx.session.get_one(Trial, tx.trial_id).added_at)
    last = condition_states.active(tx).get(_LAST_NIGHT, before_the_first.isoformat())
    night = protocol.night(tx.now)
    clock_jumped = last > protocol.today(tx.now + due_times.CLOCK_SKEW).isoformat()
    return night if night.isoformat() > last or clock_jumped else None


def _alert(installation: Installation, state: TrialState, night: date) -> None:
    """Raise the night's closed alert. Conditional power is computed before the write lock."""
    protocol = state.protocol
    with installation.reading(state.trial) as tx:
        records = ClosedRecords(tx, installation.vault(tx))
        cut = conditional_power.cut_to_check(records, state, night)
        done = records.looks() if cut else []
        before = conditional_power.latest(records, protocol) if cut else None
    check = (
        state.design.conditional_power(cut, done, looks_ahead(state, state.done)) if cut else None
    )
    with installation.writing(state.trial) as tx:
        records = ClosedRecords(tx, records.vault)
        closed = []
        if cut and check:
            records.add_finding(check, replace(state.provenance, code_batch=cut.book.batch))
            closed = notices.power_fell(state.design, check, before, FOR_THE_COMMITTEE)
        closed += _reminders(records, state)
        # Where power is monitored there is an alert every night, if only an empty one.
        if closed or protocol.monitoring.conditional_power != "looks":
            occasion = outbox.unused_name(tx, f"night-{night}")  # a date can come twice
            outbox.enqueue(tx, occasion, closed=(records.vault, closed))
        condition_states.put(tx, _LAST_ALERTED, night.isoformat())


def _reminders(records: ClosedRecords, state: TrialState) -> list[Notice]:
    """Return a notice of the closed alerts that have waited too long to be acknowledged."""
    patience = timedelta(hours=state.protocol.monitoring.remind_after_hours)
    now = records.tx.now
    overdue = [
        each.alert
        for each in reversed(alert_log.closed_log(records.tx, records.vault))
        if each.awaits_acknowledgement
        and (each.raised_at + patience <= now or due_times.is_in_the_future(each.raised_at, now))
    ]
    return [notices.reminder(state.trial, overdue, FOR_THE_COMMITTEE)] if overdue else []

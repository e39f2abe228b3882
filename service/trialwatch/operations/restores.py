"""After a restore: the checklist, each trial's alert, and the hold on its analyses.

A restored trial does not know the analyses and decisions that came after its backup.
"""

import json
from datetime import datetime

from pydantic import BaseModel
from sqlmodel import col, select

from trialwatch.alerts import outbox, subscriptions
from trialwatch.blinded.state import TrialState
from trialwatch.installation import Installation
from trialwatch.store import audit, condition_states, recorded_actions
from trialwatch.store.tables import Alert, AuditEntry, Trial
from trialwatch.store.transaction import NO_TRIAL, Transaction
from trialwatch.views.notices import FOR_THE_COMMITTEE, Acknowledgement, Notice, notice
from trialwatch.wording import moment

PREFIX = "restored-"  # of the alerts' names
_ACTION = "backup.restored"
_ANNOUNCED = "restore-announced"  # the number of the restore's audit entry
_HELD_FOR = "restore-held-for"  # the alert that must be acknowledged


class _RestoreDetail(BaseModel):
    """The details in a restore's audit entry. Release 0.1.0 recorded only the time."""

    made_at: datetime
    trials: tuple[str, ...] = ()
    hold: bool = False


def record(tx: Transaction, made_at: datetime, *, hold: bool) -> None:
    """Audit a restore in the installation's chain. The trials' own rows stay as they were."""
    trials = sorted(tx.session.exec(select(Trial.id)))
    audit.record(tx, "open", _ACTION, made_at=made_at, trials=trials, hold=hold)


def checklist(*, hold: bool) -> tuple[str, ...]:
    """Return what people must do after a restore."""
    if hold:
        whether_held = "No analysis is taken until that is done."
    else:
        whether_held = "Analyses do not wait for that, unless you restore with --hold."
    return (
        "Record and release again every decision released since. A trial that was stopped does "
        "not know it, and would take its next analysis.",
        "Have the statistician review every analysis taken since. It will be taken anew, and its "
        "alerts sent again.",
        "Repeat amendments, declarations and acknowledgements of allocations, and then send again "
        "the extracts and codes.",
        "Close, delete and erase again what was closed, deleted or erased since.",
        "Revoke again the roles and tokens revoked since.",
        f"Use `trialwatch run`, and acknowledge each trial's alert of the restore. {whether_held}",
    )


def announce(installation: Installation, trial_id: str) -> str | None:
    """Raise the alert of a restore, once. Returns why analyses are held, if they are."""
    with installation.reading(trial_id) as tx:
        entry = _unannounced_restore(tx)
    if entry:
        restore = _RestoreDetail.model_validate(json.loads(entry.detail))
        with installation.writing(trial_id) as tx:
            earlier_restores = tx.count(Alert, col(Alert.occasion).startswith(PREFIX))
            occasion = f"{PREFIX}{earlier_restores + 1}"
            vault = installation.vault(tx)
            notices = [_notice(TrialState.load(tx), restore)]
            outbox.enqueue(tx, occasion, closed=(vault, notices))
            condition_states.put(tx, _ANNOUNCED, str(entry.number))
            condition_states.put(tx, _HELD_FOR, occasion if restore.hold else None)
    with installation.reading(trial_id) as tx:
        return hold_reason(tx)


def hold_reason(tx: Transaction) -> str | None:
    """Return why the trial takes no analysis, if it waits to be checked after a restore."""
    alert = condition_states.active(tx).get(_HELD_FOR)
    if alert is None:
        return None
    if any(
        each.alert == alert
        for each in recorded_actions.bodies(tx, "acknowledgement", Acknowledgement)
    ):
        return None
    return f"Monitoring is held after a restore, until the closed alert {alert} is acknowledged."


def _unannounced_restore(tx: Transaction) -> AuditEntry | None:
    announced = int(condition_states.active(tx).get(_ANNOUNCED, 0))
    later = select(AuditEntry).where(
        AuditEntry.trial_id == NO_TRIAL,
        AuditEntry.chain == "open",
        AuditEntry.number > announced,
        AuditEntry.action == _ACTION,
    )
    entry = tx.session.exec(later.order_by(col(AuditEntry.number).desc()).limit(1)).first()
    if entry and tx.trial_id in json.loads(entry.detail).get("trials", ()):
        return entry
    return None


def _notice(state: TrialState, restore: _RestoreDetail) -> Notice:
    decision = state.releases[-1].decision if state.releases else None
    analyses = f"analyses up to number {state.last_look}" if state.last_look else "no analysis"
    decisions = f"{decision} as its last released decision" if decision else "no released decision"
    text = (
        f"The database was restored from a backup of {moment(restore.made_at)}. It has "
        f"{analyses}, and {decisions}. Any later decision, above all one to stop, must be "
        "recorded and released again. Any later analysis will be taken anew."
    )
    if restore.hold:
        text += " No analysis is taken until this alert is acknowledged."
    return notice(
        subscriptions.RESTORED,
        state.trial,
        FOR_THE_COMMITTEE,
        text,
        made_at=restore.made_at,
        last_look=state.last_look,
        last_decision=decision,
        held=restore.hold,
    )

"""What goes out: a trial's views, and the list of trials."""

from dataclasses import dataclass
from datetime import date

from trialwatch.alerts import outbox
from trialwatch.blinded.state import TrialState
from trialwatch.blinded.view import open_view
from trialwatch.installation import Installation
from trialwatch.store import audit, findings, protocols, snapshots
from trialwatch.unblinded import results
from trialwatch.unblinded.codes import CodeBook
from trialwatch.unblinded.view import closed_view
from trialwatch.views.closed import ClosedView
from trialwatch.views.open import OpenView


@dataclass(frozen=True)
class Listing:
    trial: str
    title: str | None
    as_of: date | None
    last_look: int
    planned_looks: int


def list_trials(installation: Installation) -> list[Listing]:
    listings = []
    for trial in installation.trial_ids():
        with installation.reading(trial) as tx:
            protocol, _ = protocols.current(tx)
            snapshot, look = snapshots.latest(tx), findings.newest(tx, "look")
        as_of, last_look = snapshot.as_of if snapshot else None, look.number if look else 0
        listings.append(
            Listing(trial, protocol.title, as_of, last_look, len(protocol.design.looks))
        )
    return listings


def open_status(installation: Installation, trial_id: str) -> OpenView:
    """Needs no key."""
    with installation.reading(trial_id) as tx:
        state = TrialState.load(tx)
    return open_view(state, tx.now)


def closed_status(installation: Installation, trial_id: str) -> ClosedView:
    """The viewing is audited before the view is returned."""
    with installation.reading(trial_id) as tx:
        state, vault = TrialState.load(tx), installation.vault(tx)
        looks, book = results.load(tx, vault), CodeBook.load(tx, vault)
        undelivered = [outbox.status_of(tx, delivery) for _, delivery in outbox.outstanding(tx)]
    view = closed_view(state, open_view(state, tx.now), looks, book, undelivered)
    with installation.writing(trial_id) as tx:
        audit.record(tx, "closed", "closed.viewed", snapshot=state.snapshot)
    return view


def verify_audit(installation: Installation) -> list[audit.Verdict]:
    verdicts = []
    for trial in installation.trial_ids():
        with installation.reading(trial) as tx:
            verdicts += audit.verify(tx)
    return verdicts

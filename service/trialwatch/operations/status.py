"""A trial's views, and the list of trials."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

from trialwatch.alerts import log, outbox
from trialwatch.blinded import conditions
from trialwatch.blinded.background import background_of
from trialwatch.blinded.state import TrialState
from trialwatch.blinded.view import open_view
from trialwatch.installation import Installation
from trialwatch.operations import restores
from trialwatch.store import audit, protocols
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.unblinded.view import closed_view
from trialwatch.views import phrases, verdicts
from trialwatch.views.background import Background
from trialwatch.views.closed import ClosedView
from trialwatch.views.open import OpenView


@dataclass(frozen=True)
class Listing:
    trial: str
    title: str | None
    as_of: date | None
    looks_done: int
    looks: int
    standing: str
    headline: str
    attention: tuple[str, ...]


def listing(installation: Installation, trial_id: str) -> Listing:
    """Open facts alone."""
    with installation.reading(trial_id) as tx:
        view, attention = (
            open_view(tx, TrialState.load(tx)),
            (*_pauses(tx), *conditions.attention(tx)),
        )
        stuck = [d for _, d in outbox.outstanding(tx) if d.audience == "open" and d.problem]
    states = [look.state for look in view.looks]
    return Listing(
        trial=view.trial,
        title=view.title,
        as_of=view.as_of,
        looks_done=states.count("done"),
        looks=len(states),
        standing=phrases.standing(view),
        headline=phrases.headline(view, view.looks),
        attention=(
            *attention,
            *["A look is due."] * ("due" in states),
            *(verdicts.not_arrived(outbox.status_of(each)) for each in stuck[:3]),
        ),
    )


def open_status(installation: Installation, trial_id: str) -> OpenView:
    """Needs no key."""
    with installation.reading(trial_id) as tx:
        return open_view(tx, TrialState.load(tx))


def closed_status(installation: Installation, trial_id: str, what: str = "view") -> ClosedView:
    with viewing(installation, trial_id, what) as records:
        return closed_view_in(records)


def closed_view_in(records: ClosedRecords) -> ClosedView:
    state = TrialState.load(records.tx)
    stuck = log.undelivered(records.tx, records.vault)
    return closed_view(records, state, open_view(records.tx, state), stuck)


def background(installation: Installation, trial_id: str) -> Background:
    with installation.reading(trial_id) as tx:
        found = background_of(tx, protocols.current(tx)[0])
        return found.model_copy(update={"attention": (*_pauses(tx), *found.attention)})


def _pauses(tx: Transaction) -> list[str]:
    """Return why the trial is not being monitored, if it is not."""
    return [reason for reason in [restores.hold(tx)] if reason]


@contextmanager
def viewing(installation: Installation, trial_id: str, what: str) -> Iterator[ClosedRecords]:
    """The way to closed material for a person: the viewing is audited before anything is read."""
    with installation.writing(trial_id) as tx:
        vault = installation.vault(tx)
        audit.record(tx, "closed", "closed.viewed", what=what)
    with installation.reading(trial_id) as tx:
        yield ClosedRecords(tx, vault)


def closed_records(installation: Installation, tx: Transaction) -> ClosedRecords:
    return ClosedRecords(tx, installation.vault(tx))

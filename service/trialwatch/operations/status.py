"""A trial's views, and the list of trials."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime

from trialwatch.alerts import alert_log, outbox
from trialwatch.blinded import conditions, protocols
from trialwatch.blinded.open_view import open_view
from trialwatch.blinded.report_context import report_context
from trialwatch.blinded.state import TrialState
from trialwatch.installation import Installation
from trialwatch.operations import restores
from trialwatch.reports.deliveries import not_arrived
from trialwatch.reports.sections.open import open_summary
from trialwatch.reports.sections.open.open_summary import counts_phrase
from trialwatch.store import audit, closure
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded.closed_view import closed_view
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.closed import ClosedView
from trialwatch.views.open import OpenView
from trialwatch.views.report_context import ReportContext


@dataclass(frozen=True)
class TrialListing:
    """One trial's row in the list of trials."""

    trial: str
    title: str | None
    as_of: date | None
    looks_done: int
    looks: int
    standing: str
    headline: str
    attention: tuple[str, ...]
    closed_at: datetime | None


def listing(installation: Installation, trial_id: str) -> TrialListing:
    """A trial's line in the list of trials, from open facts alone."""
    with installation.reading(trial_id) as tx:
        view = open_view(tx, TrialState.load(tx))
        attention = _attention(tx)
        closed_at = closure.closed_at(tx)
        undelivered = [
            delivery
            for _, delivery in outbox.outstanding(tx)
            if delivery.audience == "open" and delivery.problem
        ]
    states = [look.state for look in view.looks]
    if "due" in states and not closed_at:
        attention += ("A look is due.",)
    return TrialListing(
        trial=view.trial,
        title=view.title,
        as_of=view.as_of,
        looks_done=states.count("done"),
        looks=len(states),
        standing=counts_phrase(view),
        headline=open_summary.headline(view),
        attention=(
            *attention,
            *(not_arrived(outbox.status_of(each)) for each in undelivered[:3]),
        ),
        closed_at=closed_at,
    )


def open_status(installation: Installation, trial_id: str) -> OpenView:
    """A trial's open view, which needs no key."""
    with installation.reading(trial_id) as tx:
        return open_view(tx, TrialState.load(tx))


def closed_status(installation: Installation, trial_id: str, what: str = "view") -> ClosedView:
    """A trial's closed view. The audit trail says that `what` was viewed."""
    with audited_viewing(installation, trial_id, what) as records:
        return closed_view_in(records)


def closed_view_in(records: ClosedRecords) -> ClosedView:
    state = TrialState.load(records.tx)
    undelivered = alert_log.undelivered(records.tx, records.vault)
    return closed_view(records, state, open_view(records.tx, state), undelivered)


def load_report_context(installation: Installation, trial_id: str) -> ReportContext:
    """What a report shows beside its view, with what needs attention."""
    with installation.reading(trial_id) as tx:
        return report_context_in(tx)


def pause_reason(installation: Installation, trial_id: str) -> str | None:
    """Return why the trial takes no analysis, if it is closed or held."""
    with installation.reading(trial_id) as tx:
        return closure.sentence(tx) or restores.hold_reason(tx)


def report_context_in(tx: Transaction) -> ReportContext:
    protocol, _ = protocols.current(tx)
    context = report_context(tx, protocol)
    return context.model_copy(update={"attention": _attention(tx)})


def _attention(tx: Transaction) -> tuple[str, ...]:
    """Return what everyone should know. Of a closed trial, that is only that it is closed."""
    closed = closure.sentence(tx)
    if closed:
        return (closed,)
    hold = restores.hold_reason(tx)
    return (hold, *conditions.attention(tx)) if hold else conditions.attention(tx)


@contextmanager
def audited_viewing(
    installation: Installation, trial_id: str, what: str
) -> Iterator[ClosedRecords]:
    """The way to closed material for a person: the viewing is audited before anything is read."""
    with installation.writing(trial_id, even_if_closed=True) as tx:
        vault = installation.vault(tx)
        audit.record(tx, "closed", "closed.viewed", what=what)
    with installation.reading(trial_id) as tx:
        yield ClosedRecords(tx, vault)


def closed_records(installation: Installation, tx: Transaction) -> ClosedRecords:
    return ClosedRecords(tx, installation.vault(tx))

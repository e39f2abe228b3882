"""Taking a look that is due."""

from dataclasses import replace

from trialwatch.alerts import outbox
from trialwatch.blinded import looks
from trialwatch.blinded.notices import look_completed
from trialwatch.blinded.state import TrialState
from trialwatch.installation import Installation
from trialwatch.unblinded import allocation, closed_view, notices
from trialwatch.unblinded.analysts import analyst_of
from trialwatch.unblinded.data_cuts import next_cut
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.unblinded.watching import announce
from trialwatch.views.looks import DoneLook, DueLook


def take_look(installation: Installation, state: TrialState, due: DueLook) -> DoneLook | None:
    """Analyze a look, unless it must wait. Its result, alert and audit entries commit together.

    It computes with no transaction open, so other writers do not wait for it.
    """
    if due.needs_extract_of:
        return None
    protocol = state.protocol
    with installation.writing(state.trial) as tx:
        vault = installation.vault(tx)
        allocation.note_deliveries(ClosedRecords(tx, vault), protocol)
    with installation.reading(state.trial) as tx:
        records = ClosedRecords(tx, vault)
        cut = next_cut(records, state, due.cutoff, due.number)
        open_update = None if cut.uncoded else allocation.open_update(records, cut)
        earlier = records.looks()
        power_before = closed_view.latest_power(protocol, records)

    if not due.ready or cut.uncoded or open_update:
        blocked = notices.blocked(state.trial, due, cut.uncoded if due.ready else [], open_update)
        occasion = f"{due.occasion}-needs-{notices.blocker(due, open_update)}"
        with installation.writing(state.trial) as tx:
            outbox.enqueue(tx, occasion, closed=(vault, [blocked]))
        return None

    pending_events = int(state.endpoint.pending(cut.subjects, cut.cutoff).sum())
    done = looks.as_done(due, len(cut.subjects), pending_events)
    analyst = analyst_of(protocol)
    result = analyst.analyze(cut, done, earlier)
    completed = look_completed(state.trial, done, open_label=protocol.open_label)
    power = closed_view.as_check(protocol, result)
    results = analyst.announce(result)
    results += notices.power_fell(protocol, power, power_before, completed.topic)

    with installation.writing(state.trial) as tx:
        records = ClosedRecords(tx, vault)
        records.add_look(result, replace(state.basis, code_batch=cut.book.batch))
        announce(records, state, done.occasion, [completed], results)
    return done.model_copy(update={"stage": result.stage}) if protocol.open_label else done

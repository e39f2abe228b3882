"""Taking the looks that are due: each is analyzed, stored and announced."""

from collections.abc import Iterator
from dataclasses import replace

from trialwatch.alerts import outbox
from trialwatch.blinded import looks
from trialwatch.blinded.notices import look_completed
from trialwatch.blinded.state import TrialState
from trialwatch.installation import Installation
from trialwatch.unblinded import allocation, conditional_power, notices, outside_estimates
from trialwatch.unblinded.cycle_steps import announce
from trialwatch.unblinded.data_cuts import cut_for_look
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.looks import DoneLook, DueLook


def take_due_looks(installation: Installation, state: TrialState) -> Iterator[DoneLook]:
    """Take the looks that are due, in order, until one must wait. Yield each once it is stored."""
    for due in looks.due_looks(state):
        done = _take_look(installation, state, due)
        if done is None:
            return
        yield done
        state = state.after([done])


def _take_look(installation: Installation, state: TrialState, due: DueLook) -> DoneLook | None:
    """Analyze a look, unless it must wait. Its result, alert and audit entries commit together.

    It computes with no transaction open, so other writers do not wait for it.
    """
    if due.needs_extract_of:
        return None
    protocol = state.protocol
    design = state.design
    with installation.writing(state.trial) as tx:
        vault = installation.vault(tx)
        allocation.note_deliveries(ClosedRecords(tx, vault), protocol)
    with installation.reading(state.trial) as tx:
        records = ClosedRecords(tx, vault)
        cut = cut_for_look(records, state, due.cutoff, due.number)
        undated_update = None if cut.uncoded else allocation.undated_update(records, design, cut)
        earlier = records.looks()
        power_before = conditional_power.latest(records, protocol)

    if not due.ready or cut.uncoded or undated_update:
        uncoded = cut.uncoded if due.ready else []
        blocked = notices.blocked(state.trial, due, uncoded, undated_update)
        occasion = f"{due.occasion}-needs-{notices.blocker(due, undated_update)}"
        with installation.writing(state.trial) as tx:
            outbox.enqueue(tx, occasion, closed=(vault, [blocked]))
        return None

    requests = outside_estimates.requests_at(design, cut, due, state.done)
    if awaited := [each for each in requests if not each.entered]:
        occasion = outside_estimates.wait_name(design, cut, due, state.done)
        blocked = notices.estimates_awaited(state.trial, due, awaited)
        with installation.writing(state.trial) as tx:
            outbox.enqueue(tx, occasion, closed=(vault, [blocked]))
        return None

    done = looks.as_done(due, len(cut.subjects), cut.pending_events)
    result = design.analyze(cut, done, earlier)
    completed = look_completed(state.trial, done, open_label=protocol.open_label)
    power = conditional_power.at_look(protocol, result)
    results = [
        *notices.crossings(design, result),
        *notices.advised(state.trial, result),
        *design.notices(result),
        *notices.power_fell(design, power, power_before, completed.topic),
    ]

    with installation.writing(state.trial) as tx:
        records = ClosedRecords(tx, vault)
        records.add_look(result, replace(state.provenance, code_batch=cut.book.batch))
        announce(records, state, done.occasion, [completed], results)
    return done.model_copy(update={"stage": result.stage}) if protocol.open_label else done

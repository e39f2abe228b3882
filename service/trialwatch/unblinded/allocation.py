"""Updates of the allocation ratio: when one is due, its probabilities, and when it takes effect."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from trialstats.allocation.blocks import smallest_block
from trialstats.compare.summaries import shares
from trialstats.procedures.allocator import opens_period
from trialstats.results import Floats
from trialwatch.alerts import outbox, subscriptions
from trialwatch.blinded.state import TrialState
from trialwatch.designs import Design
from trialwatch.designs.data_cut import DataCut
from trialwatch.installation import Installation
from trialwatch.protocol import Protocol
from trialwatch.store import recorded_actions
from trialwatch.store.tables import Delivery
from trialwatch.unblinded import notices
from trialwatch.unblinded.data_cuts import current_cut
from trialwatch.unblinded.records import CLOCK_JUMP, ClosedRecords
from trialwatch.views.allocation import AllocationInstruction, IssuedUpdate, UpdateAdoption


def update_allocation(installation: Installation, state: TrialState) -> None:
    """Issue the update that is due, if one is.

    When one is due follows from the feed alone, and it is sent whether or not it changes.
    """
    if state.protocol.randomization is None or not state.has_feed:
        return
    with installation.writing(state.trial) as tx:
        records = ClosedRecords(tx, installation.vault(tx))
        note_deliveries(records, state.protocol)
        if _is_due(records, state):
            cut = current_cut(records, state, _data_cutoff(state))
            if not cut.uncoded:  # else the closed view says that codes are missing
                _issue(records, state, cut, _schedule_step(state))


def reallocate(records: ClosedRecords, state: TrialState) -> None:
    """Issue an update at once, to tell the randomization system which arms are open."""
    cut = current_cut(records, state, _data_cutoff(state)).coded
    _issue(records, state, cut, schedule_step=0)


def current(records: ClosedRecords, protocol: Protocol) -> AllocationInstruction:
    """Return the latest update, whether or not it is in effect, or else the protocol's ratio."""
    if updates := records.updates():
        return AllocationInstruction(**dict(updates[-1]))
    return _order(protocol, update=0, period=1, probabilities=shares(protocol.ratio))


def undated_update(records: ClosedRecords, design: Design, cut: DataCut) -> IssuedUpdate | None:
    """Return the latest update, if some of a cut's subjects may or may not have come under one.

    Whether it changed the probabilities plays no part, since waiting would then reveal that.
    """
    reopened = any(decision.withdrawn and decision.dropped for decision in records.decisions())
    if not (design.protocol.randomization or reopened):
        return None  # dropping an arm leaves the ratio between the others as it was
    today = design.protocol.today(records.tx.now)
    updates = records.updates()
    last_dated = max((each.update for each in updates if each.effective_on), default=0)
    without_period = cut.subjects["randomized_on"][np.isnan(cut.stated_periods)]
    for update in updates[last_dated:]:
        later_subjects = without_period > pd.Timestamp(update.extract_of or update.as_of)
        if design.update_may_apply(update, cut.cutoff, today) and later_subjects.any():
            return updates[-1]
    return None


def unrecorded_deliveries(records: ClosedRecords, protocol: Protocol) -> list[UpdateAdoption]:
    """Return the updates that took effect by arriving: on the next day, if no more is asked."""
    table = protocol.randomization
    if table is None or table.needs_acknowledgement:
        return []
    adoptions = []
    for update in records.updates():
        if update.effective_on:
            continue
        sent = records.tx.all(
            Delivery,
            Delivery.occasion == f"{subscriptions.ALLOCATION}{update.update}",
            Delivery.audience == "randomization",
        )
        arrived = [each.tried_at for each in sent if each.state == "delivered" and each.tried_at]
        if arrived and min(arrived) <= records.tx.now + CLOCK_JUMP:
            day = protocol.today(min(arrived)) + timedelta(days=1)
            adoptions.append(UpdateAdoption(update=update.update, effective_on=day))
    return adoptions


def note_deliveries(records: ClosedRecords, protocol: Protocol) -> None:
    """Record those days, since a delivery's own row is overwritten if it is sent again."""
    for adoption in unrecorded_deliveries(records, protocol):
        recorded_actions.add(records.tx, "adoption", adoption)


def _is_due(records: ClosedRecords, state: TrialState) -> bool:
    """Return whether an update is due. However many steps are overdue, one serves them all.

    After a redo there is one too, since the last was made from data that have been corrected.
    """
    if state.ended or state.looks_to_retake:
        return False
    updates = records.updates()
    since_redo = [update for update in updates if update.after_redo == state.redos]
    if updates and not since_redo:
        return True
    return _schedule_step(state) > max((update.step for update in since_redo), default=0)


def _schedule_step(state: TrialState) -> int:
    """Return how far the schedule of updates has come, in blocks of subjects or in looks."""
    table = state.protocol.randomization
    if table and table.update_every:
        return state.summary.randomized // table.update_every
    return 0 if all(look.taken_elsewhere for look in state.done) else state.last_look


def _data_cutoff(state: TrialState) -> date:
    """Return the last day whose outcomes an update may use.

    Where updates are at looks, later outcomes belong to the next stage, and must not set its ratio.
    """
    table = state.protocol.randomization
    if table is None or table.update_every:
        return state.as_of
    return state.done[-1].cutoff if state.done else date.min


def _issue(records: ClosedRecords, state: TrialState, cut: DataCut, schedule_step: int) -> None:
    """Store an update from a cut's data, and raise its alert."""
    protocol = state.protocol
    last = current(records, protocol)
    probabilities = state.design.allocation_probabilities(cut)
    changed = opens_period(np.array([*last.probabilities.values()]), probabilities)
    period = last.period + 1 if changed else last.period
    order = _order(protocol, last.update + 1, period, probabilities)
    update = IssuedUpdate(
        **dict(order),
        made_on=protocol.today(records.tx.now),
        as_of=cut.cutoff if len(cut.subjects) else state.as_of,
        randomized=len(cut.subjects),
        events=cut.count,
        step=schedule_step,
        extract_of=state.as_of,
        after_redo=state.redos,
    )
    records.add_finding(update, replace(state.provenance, code_batch=cut.book.batch))
    closed = records.vault, [notices.allocation_updated(state.trial, order)]
    outbox.enqueue(records.tx, f"{subscriptions.ALLOCATION}{order.update}", closed=closed)


def _order(
    protocol: Protocol, update: int, period: int, probabilities: Floats
) -> AllocationInstruction:
    return AllocationInstruction(
        update=update,
        period=period,
        probabilities=dict(zip(protocol.arms, probabilities.tolist(), strict=True)),
        block=dict(zip(protocol.arms, smallest_block(probabilities).tolist(), strict=True)),
    )

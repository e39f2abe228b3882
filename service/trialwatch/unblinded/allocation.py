"""Updates of the allocation: when one is due, what it says, and when it takes effect."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from trialstats.allocation.blocks import smallest_block
from trialstats.procedures.allocator import opens_period
from trialstats.results import Floats
from trialwatch.alerts import outbox, roster
from trialwatch.blinded.state import TrialState
from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.protocol.procedure import allocator_of
from trialwatch.store import acts
from trialwatch.store.tables import Delivery
from trialwatch.unblinded import notices
from trialwatch.unblinded.cut import DataCut
from trialwatch.unblinded.records import SKEW, ClosedRecords
from trialwatch.views.allocation import AllocationOrder, AllocationUpdate, UpdateAdoption


def current(records: ClosedRecords, protocol: Protocol) -> AllocationOrder:
    """The latest update, whether or not it is in effect."""
    if updates := records.updates():
        return AllocationOrder(**dict(updates[-1]))
    return _order(protocol, 0, 1, allocator_of(protocol).initial_probabilities)


def is_due(records: ClosedRecords, state: TrialState) -> bool:
    """However many steps are overdue, one update serves them all.

    After a redo there is one too, since the last was made from data that have been corrected.
    """
    updates = records.updates()
    since_redo = [update for update in updates if update.after_redo == state.redos]
    if state.ended or state.seen_ahead:
        return False
    if updates and not since_redo:
        return True
    return _step(state) > max((update.step for update in since_redo), default=0)


def data_cutoff(state: TrialState) -> date:
    """The last day whose outcomes an update may use.

    Where updates are at looks, later outcomes belong to the next stage, and must not set its ratio.
    """
    if not _updates_at_looks(state.protocol):
        return state.as_of
    return state.done[-1].cutoff if state.done else date.min


def issue(records: ClosedRecords, state: TrialState, cut: DataCut, *, scheduled: bool) -> None:
    """Store an update from the cut's data, and raise its alert."""
    protocol, last, tx = state.protocol, current(records, state.protocol), records.tx
    probabilities = _probabilities(cut)
    changed = opens_period(np.array([*last.probabilities.values()]), probabilities)
    order = _order(protocol, last.update + 1, last.period + bool(changed), probabilities)
    update = AllocationUpdate(
        **dict(order),
        made_on=protocol.today(tx.now),
        as_of=cut.cutoff if len(cut.subjects) else state.as_of,
        randomized=len(cut.subjects),
        events=cut.count,
        step=_step(state) if scheduled else 0,
        extract_of=state.as_of,
        after_redo=state.redos,
    )
    records.add_finding(update, replace(state.basis, code_batch=cut.book.batch))
    closed = records.vault, [notices.allocation_updated(state.trial, order)]
    outbox.enqueue(tx, f"{roster.ALLOCATION}{order.update}", closed=closed)


def open_update(records: ClosedRecords, cut: DataCut) -> AllocationUpdate | None:
    """An update that some of the cut's subjects may or may not have been randomized under.

    Whether it changed the probabilities plays no part, since waiting would then reveal that.
    """
    protocol, updates = cut.protocol, records.updates()
    reopened = any(each.withdrawn and each.dropped for each in records.decisions())
    if not (protocol.randomization or reopened):
        return None  # dropping an arm leaves the ratio between the others as it was
    today = protocol.today(records.tx.now)
    known = max((each.update for each in updates if each.effective_on), default=0)
    undecided = cut.subjects["randomized_on"][np.isnan(cut.stated_periods)]
    for update in updates[known:]:
        # It falls between two stages, and came too late for any subject of this one.
        if (
            _updates_at_looks(protocol)
            and protocol.by_stages
            and cut.cutoff < update.made_on <= today
        ):
            continue
        if (undecided > pd.Timestamp(update.extract_of or update.as_of)).any():
            return updates[-1]
    return None


def unrecorded_deliveries(records: ClosedRecords, protocol: Protocol) -> list[UpdateAdoption]:
    """Where acknowledgement is waived, an update takes effect on the day after it arrived."""
    table, found = protocol.randomization, []
    for update in records.updates() if table and not table.needs_acknowledgement else ():
        if update.effective_on:
            continue
        sent = records.tx.all(
            Delivery,
            Delivery.occasion == f"{roster.ALLOCATION}{update.update}",
            Delivery.audience == "randomization",
        )
        arrived = [d.tried_at for d in sent if d.state == "delivered" and d.tried_at]
        if arrived and min(arrived) <= records.tx.now + SKEW:
            day = protocol.today(min(arrived)) + timedelta(days=1)
            found.append(UpdateAdoption(update=update.update, effective_on=day))
    return found


def note_deliveries(records: ClosedRecords, protocol: Protocol) -> None:
    """A delivery's own row is overwritten if it is sent again, so the day is recorded apart."""
    for adoption in unrecorded_deliveries(records, protocol):
        acts.add(records.tx, "adoption", adoption)


def _updates_at_looks(protocol: Protocol) -> bool:
    return protocol.randomization is not None and protocol.randomization.update_every is None


def _step(state: TrialState) -> int:
    table = state.protocol.randomization
    if table and table.update_every:
        return state.survey.randomized // table.update_every
    return state.last_look if state.last_look > len(state.protocol.design.taken_before) else 0


def _probabilities(cut: DataCut) -> Floats:
    protocol, allocator = cut.protocol, allocator_of(cut.protocol)
    arms, z = len(protocol.arms), np.full(len(protocol.arms), np.nan)
    if cut.subjects.empty:
        allocator = replace(allocator, rule=None)
    if allocator.uses_z and cut.several_periods:
        z[1:] = [cut.contrast(arm).z or 0 for arm in range(1, arms)]
    return allocator.probabilities(
        endpoint_of(protocol).summaries(cut.subjects, cut.arms, cut.cutoff),
        np.bincount(cut.arms, minlength=arms).astype(float),
        np.array([name not in cut.conduct.dropped for name in protocol.arms]),
        z,
    )


def _order(protocol: Protocol, update: int, period: int, probabilities: Floats) -> AllocationOrder:
    return AllocationOrder(
        update=update,
        period=period,
        probabilities=dict(zip(protocol.arms, probabilities.tolist(), strict=True)),
        block=dict(zip(protocol.arms, smallest_block(probabilities).tolist(), strict=True)),
    )

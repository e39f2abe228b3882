"""Making a cut from what is stored."""

from datetime import date

import pandas as pd

from trialwatch.blinded.state import TrialState, subjects_in
from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.store import findings
from trialwatch.store.transaction import Transaction
from trialwatch.unblinded.codes import CodeBook
from trialwatch.unblinded.cut import Cut
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.allocation import Conduct
from trialwatch.views.closed import ClosedLook
from trialwatch.views.open import DoneLook


def latest_cut(records: ClosedRecords, state: TrialState, cutoff: date) -> Cut:
    """Of the latest snapshot and codes, after the looks that are done."""
    tx, book = records.tx, CodeBook.load(records.tx, records.vault)
    before = _counted_before(tx, state.protocol, state.last_look + 1)
    return Cut.of(state.protocol, state.subjects(tx), cutoff, book, conduct_of(records), before)


def cut_again(
    tx: Transaction, protocol: Protocol, look: ClosedLook, subjects: pd.DataFrame, book: CodeBook
) -> Cut:
    """A past look's, with its own periods and stages."""
    before = _counted_before(tx, protocol, look.number)
    return Cut.of(protocol, subjects, look.cutoff, book, look.conduct, before)


def conduct_of(records: ClosedRecords) -> Conduct:
    starts: dict[int, date] = {}
    for update in records.updates():
        if update.effective_on and update.period > 1:
            starts.setdefault(update.period, update.effective_on)
    decisions, last = records.decisions(), findings.newest(records.tx, "look")
    since = [each for each in decisions if each.after_look >= (last.number if last else 0)]
    return Conduct(
        periods=tuple(starts.items()),
        dropped=tuple(arm for each in decisions for arm in each.dropped),
        lingering=tuple(arm for each in since if each.later_data_seen for arm in each.dropped),
    )


def _counted_before(tx: Transaction, protocol: Protocol, number: int) -> list[pd.Index]:
    """Each look's own snapshot says whom it counted, so a late outcome joins a later stage."""
    counted = []
    for row in findings.of_kind(tx, "look") if protocol.by_stages else ():
        if row.number < number:
            subjects = subjects_in(tx, protocol, row.snapshot)
            cutoff = DoneLook.model_validate_json(row.body).cutoff
            tally = endpoint_of(protocol).tally(subjects, cutoff)
            rows = tally.rows if protocol.first_stage_days else tally.rows[tally.counted]
            counted.append(subjects.index[rows])
    return counted

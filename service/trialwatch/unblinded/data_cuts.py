"""Making a cut from what is stored."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from trialwatch.blinded import protocols
from trialwatch.blinded.ratio_changes import amended_ratios
from trialwatch.blinded.state import TrialState, randomized_by, subjects_in
from trialwatch.endpoints import endpoint_of
from trialwatch.protocol import Protocol
from trialwatch.store import looks
from trialwatch.store.looks import LookRow
from trialwatch.unblinded.codes import CodeBook
from trialwatch.unblinded.course import rejections
from trialwatch.unblinded.cut import DataCut
from trialwatch.unblinded.ratio_periods import with_ratio_periods
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.allocation import AllocationHistory
from trialwatch.views.results import ClosedLook


def current_cut(
    records: ClosedRecords, state: TrialState, cutoff: date, book: CodeBook | None = None
) -> DataCut:
    """Of the latest snapshot and codes, with no regard to the looks that are done.

    A caller that has loaded those codes gives them as `book`.
    """
    if book is None:
        book = CodeBook.load(records.tx, records.vault)
    cut = DataCut.of(state.protocol, state.subjects(records.tx), cutoff, book, conduct_of(records))
    return with_ratio_periods(cut, amended_ratios(records.tx))


def latest_cut(records: ClosedRecords, state: TrialState, cutoff: date) -> DataCut:
    """Of the latest snapshot and codes, after the looks that are done."""
    return next_cut(records, state, cutoff, state.last_look + 1)


def next_cut(records: ClosedRecords, state: TrialState, cutoff: date, number: int) -> DataCut:
    """That of the look with that number, or of a check of power before it."""
    earlier = looks.in_force(records.tx)
    cut = current_cut(records, state, cutoff)
    cut = _at_look(records, cut, number, state.last_look)
    return _with_history(records, cut, earlier)


def recorded_cut(records: ClosedRecords, row: LookRow) -> DataCut:
    """A past look's, from the snapshot, codes and protocol that it used."""
    return _with_history(records, recorded_inputs(records, row), rows_before(records, row))


def corrected_cut(records: ClosedRecords, latest: DataCut, row: LookRow) -> DataCut:
    """A past look's, from the latest data. `latest` has all of those."""
    return _with_history(records, corrected_inputs(records, latest, row), rows_before(records, row))


def recorded_inputs(records: ClosedRecords, row: LookRow) -> DataCut:
    """`recorded_cut` without the earlier looks, which only a test needs and are slow to load."""
    tx, look = records.tx, records.look(row)
    protocol = protocols.version(tx, row.finding.protocol_version)
    subjects = subjects_in(tx, protocol, row.finding.snapshot)
    book = CodeBook.load(tx, records.vault, row.finding.code_batch)
    return DataCut.of(protocol, subjects, look.cutoff, book, look.conduct)


def corrected_inputs(records: ClosedRecords, latest: DataCut, row: LookRow) -> DataCut:
    """`corrected_cut` without the earlier looks."""
    earlier = rows_before(records, row)
    cutoff = records.look(row).cutoff
    cut = DataCut.of(latest.protocol, latest.subjects, cutoff, latest.book, latest.conduct)
    cut = with_ratio_periods(cut, amended_ratios(records.tx))
    return _at_look(records, cut, row.number, earlier[-1].number if earlier else 0)


def rows_before(records: ClosedRecords, row: LookRow) -> list[LookRow]:
    """The looks that were in force when a look was taken."""
    return [
        each
        for each in looks.on_record(records.tx)
        if each.number < row.number
        and each.after_redo <= row.after_redo
        and (each.replaced_by is None or each.replaced_by > row.after_redo)
    ]


def conduct_of(records: ClosedRecords) -> AllocationHistory:
    """The periods that updates have opened, and the arms that are dropped, as they stand."""
    starts: dict[int, date] = {}
    for update in records.updates():
        if update.effective_on and update.period > 1:
            starts.setdefault(update.period, update.effective_on)
    dropped = (arm for each in records.standing_decisions() for arm in each.dropped)
    return AllocationHistory(periods=tuple(starts.items()), dropped=tuple(dropped))


def _at_look(records: ClosedRecords, cut: DataCut, look: int, last_look: int) -> DataCut:
    """The cut, with the arms that had been dropped by a look that follows `last_look`.

    After a redo, a decision may have come before the cutoff of a look that it once followed.
    """
    dropped: list[str] = []
    lingering: list[str] = []
    for each in records.standing_decisions():
        renumbered = each.after_look >= look
        if renumbered and not (each.extract_of and each.extract_of < cut.cutoff):
            continue
        dropped += each.dropped
        if each.after_look >= last_look and (each.later_data_seen or renumbered):
            lingering += each.dropped
    changes = {"dropped": tuple(dropped), "lingering": tuple(lingering)}
    return replace(cut, conduct=cut.conduct.model_copy(update=changes))


def _with_history(records: ClosedRecords, cut: DataCut, rows: Sequence[LookRow]) -> DataCut:
    """Each look's own snapshot says whom it counted, so a late outcome joins a later stage."""
    protocol = cut.protocol
    if not protocol.is_sequential:
        return cut
    counted_before: list[pd.Index] = []
    earlier: dict[int, DataCut] = {}
    for row in rows:
        look = records.look(row)
        if not _bears_on_later_looks(protocol, look):
            continue
        then = randomized_by(subjects_in(records.tx, protocol, row.finding.snapshot), look.cutoff)
        counted = then.index[endpoint_of(protocol).tally(then, look.cutoff).counted]
        corrected = _corrected(then, counted, cut.subjects)
        # An arm counts as dropped at that look only if the decision still stands.
        dropped = tuple(arm for arm in look.conduct.dropped if arm in cut.conduct.dropped)
        lingering = tuple(arm for arm in look.conduct.lingering if arm in dropped)
        conduct = cut.conduct.model_copy(update={"dropped": dropped, "lingering": lingering})
        earlier[look.number] = DataCut.of(protocol, corrected, look.cutoff, cut.book, conduct)
        if protocol.by_stages:
            counted_before.append(then.index if protocol.first_stage_days else counted)
    return replace(cut, counted_before=counted_before, earlier=earlier)


def _bears_on_later_looks(protocol: Protocol, look: ClosedLook) -> bool:
    """Otherwise only its count does, through the alpha that it spent."""
    adapts = protocol.by_stages or protocol.awaits_release
    return adapts or protocol.sequential.binding or bool(look.crossed & rejections(protocol))


def _corrected(then: pd.DataFrame, counted: pd.Index, now: pd.DataFrame) -> pd.DataFrame:
    """An earlier look's subjects, with the corrections since, but not the news that came late."""
    subjects = now[now.index.isin(then.index)].copy()
    then = then.loc[subjects.index]
    uncounted = ~subjects.index.isin(counted)
    for name in ("event_on", "outcome_on"):
        subjects[name] = subjects[name].mask(uncounted)
    for name in ("dropout_on", "last_seen_on"):
        as_known = then[name].mask(
            then[name] < subjects["randomized_on"], subjects["randomized_on"]
        )
        subjects[name] = subjects[name].mask(uncounted, as_known)
    return subjects

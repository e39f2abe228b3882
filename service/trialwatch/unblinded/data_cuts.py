"""Making the data cut of an analysis from the stored snapshots, codes and decisions."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from trialwatch.blinded import protocols
from trialwatch.blinded.ratio_changes import amended_ratios
from trialwatch.blinded.state import TrialState, subjects_in
from trialwatch.designs import design_of
from trialwatch.designs.data_cut import CodeBook, DataCut
from trialwatch.endpoints import Endpoint
from trialwatch.feeds.columns import EVENT_DATES
from trialwatch.feeds.frame import endpoint_column, randomized_by, with_endpoint
from trialwatch.feeds.listed_events import without_late_events
from trialwatch.store import stored_looks
from trialwatch.store.stored_looks import LookRow
from trialwatch.unblinded.codes import load_codes
from trialwatch.unblinded.ratio_periods import with_ratio_periods
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.allocation import AllocationHistory
from trialwatch.views.outside_estimates import EnteredEstimate


def current_cut(
    records: ClosedRecords, state: TrialState, cutoff: date, book: CodeBook | None = None
) -> DataCut:
    """Return a cut of the latest snapshot and codes, with no regard to the looks that are done.

    A caller that has loaded those codes gives them as `book`.
    """
    book = book or load_codes(records.tx, records.vault)
    subjects = state.subjects(records.tx)
    cut = state.design.cut(subjects, cutoff, book, allocation_history(records))
    cut = replace(cut, estimates=records.estimates())
    return with_ratio_periods(cut, amended_ratios(records.tx))


def cut_for_look(records: ClosedRecords, state: TrialState, cutoff: date, number: int) -> DataCut:
    """Return the cut of the next look, which has that number."""
    cut = current_cut(records, state, cutoff)
    cut = _with_arms_dropped_by(records, cut, number, state.last_look)
    return _with_earlier_looks(records, cut, stored_looks.in_force(records.tx))


def cut_between_looks(records: ClosedRecords, state: TrialState) -> DataCut:
    """Return the cut of all the latest data, which follows the looks that are done."""
    return cut_for_look(records, state, state.as_of, state.last_look + 1)


def recorded_cut(records: ClosedRecords, row: LookRow) -> DataCut:
    """Return a past look's cut, from the snapshot, codes and protocol that it used."""
    return _with_earlier_looks(records, recorded_inputs(records, row), rows_before(records, row))


def corrected_cut(records: ClosedRecords, latest: DataCut, row: LookRow) -> DataCut:
    """Return a past look's cut, from the latest data. `latest` has all of those."""
    cut = corrected_inputs(records, latest, row)
    return _with_earlier_looks(records, cut, rows_before(records, row))


def recorded_inputs(records: ClosedRecords, row: LookRow) -> DataCut:
    """Return `recorded_cut` without the earlier looks, which are slow to load."""
    tx = records.tx
    look = records.look(row)
    protocol = protocols.version(tx, row.finding.protocol_version)
    subjects = subjects_in(tx, protocol, row.finding.snapshot)
    book = load_codes(tx, records.vault, row.finding.code_batch)
    cut = design_of(protocol).cut(subjects, look.cutoff, book, look.conduct)
    return replace(cut, estimates=_entered_before(records, row))


def _entered_before(records: ClosedRecords, row: LookRow) -> list[EnteredEstimate]:
    estimates = records.estimates()
    if not estimates:
        return []
    order = [(each.after_redo, each.number) for each in stored_looks.on_record(records.tx)]
    looks_before = order.index((row.after_redo, row.number))
    return [each for each in estimates if each.looks_before <= looks_before]


def corrected_inputs(records: ClosedRecords, latest: DataCut, row: LookRow) -> DataCut:
    """Return `corrected_cut` without the earlier looks."""
    earlier = rows_before(records, row)
    cutoff = records.look(row).cutoff
    cut = replace(latest, cutoff=cutoff, subjects=randomized_by(latest.subjects, cutoff))
    cut = with_ratio_periods(cut, amended_ratios(records.tx))
    return _with_arms_dropped_by(records, cut, row.number, earlier[-1].number if earlier else 0)


def rows_before(records: ClosedRecords, row: LookRow) -> list[LookRow]:
    """Return the looks that were in force when a look was taken."""
    return [
        each
        for each in stored_looks.on_record(records.tx)
        if each.number < row.number
        and each.after_redo <= row.after_redo
        and (each.replaced_by is None or each.replaced_by > row.after_redo)
    ]


def allocation_history(records: ClosedRecords) -> AllocationHistory:
    """Return the periods that updates have opened, and the arms that are dropped, as they stand."""
    starts: dict[int, date] = {}
    for update in records.updates():
        if update.effective_on and update.period > 1:
            starts.setdefault(update.period, update.effective_on)
    dropped = (arm for decision in records.standing_decisions() for arm in decision.dropped)
    return AllocationHistory(periods=tuple(starts.items()), dropped=tuple(dropped))


def _with_arms_dropped_by(
    records: ClosedRecords, cut: DataCut, look: int, last_look: int
) -> DataCut:
    """Return the cut, with the arms that had been dropped by a look that follows `last_look`.

    After a redo, a decision may have come before the cutoff of a look that it once followed.
    """
    dropped: list[str] = []
    dropped_this_stage: list[str] = []
    for decision in records.standing_decisions():
        renumbered = decision.after_look >= look
        if renumbered and not (decision.extract_of and decision.extract_of < cut.cutoff):
            continue
        dropped += decision.dropped
        if decision.after_look >= last_look and (decision.later_data_seen or renumbered):
            dropped_this_stage += decision.dropped
    return replace(cut, allocation=_with_drops(cut.allocation, dropped, dropped_this_stage))


def _with_earlier_looks(records: ClosedRecords, cut: DataCut, rows: Sequence[LookRow]) -> DataCut:
    """Return the cut, with the corrected data of the earlier looks on which it depends.

    Each look's own snapshot says whom it counted, so a late outcome joins a later stage.
    """
    design = design_of(cut.protocol)
    stages: list[pd.Index] = []
    earlier: dict[int, DataCut] = {}
    for row in rows:
        look = records.look(row)
        if not design.depends_on(look):
            continue
        snapshot = subjects_in(records.tx, cut.protocol, row.finding.snapshot)
        then = randomized_by(snapshot, look.cutoff)
        corrected = _corrected(design.endpoints, then, look.cutoff, cut.subjects)
        # An arm counts as dropped at that look only if the decision still stands.
        dropped = [arm for arm in look.conduct.dropped if arm in cut.allocation.dropped]
        dropped_this_stage = [arm for arm in look.conduct.lingering if arm in dropped]
        allocation = _with_drops(cut.allocation, dropped, dropped_this_stage)
        its_cut = design.cut(corrected, look.cutoff, cut.book, allocation)
        earlier[look.number] = replace(its_cut, estimates=cut.estimates)
        stage = design.stage_subjects(then.index, _counted(cut.trigger_endpoint, then, look.cutoff))
        if stage is not None:
            stages.append(stage)
    return replace(cut, earlier_stages=stages, earlier=earlier)


def _with_drops(
    history: AllocationHistory, dropped: Sequence[str], dropped_this_stage: Sequence[str]
) -> AllocationHistory:
    changes = {"dropped": tuple(dropped), "lingering": tuple(dropped_this_stage)}
    return history.model_copy(update=changes)


def _counted(endpoint: Endpoint, subjects: pd.DataFrame, cutoff: date) -> pd.Index:
    return subjects.index[endpoint.tally(endpoint.data_in(subjects), cutoff).counted]


def _corrected(
    endpoints: Sequence[Endpoint], then: pd.DataFrame, cutoff: date, now: pd.DataFrame
) -> pd.DataFrame:
    """Return an earlier look's subjects with the corrections since, but not what came late."""
    subjects = now[now.index.isin(then.index)].copy()
    randomized_on = subjects["randomized_on"]
    for endpoint in endpoints:
        uncounted = ~subjects.index.isin(_counted(endpoint, then, cutoff))
        if endpoint.table.recurs:
            uncounted[:] = True  # no event ends a follow-up
            name = endpoint_column(endpoint.name, EVENT_DATES)
            lists = zip(then.loc[subjects.index, name], subjects[name], strict=True)
            subjects[name] = [without_late_events(*each, cutoff) for each in lists]
        for field in ("event_on", "outcome_on"):
            name = endpoint_column(endpoint.name, field)
            subjects[name] = subjects[name].mask(uncounted)
        for field in ("competing_on", "dropout_on", "last_seen_on"):
            name = endpoint_column(endpoint.name, field)
            known_then = then.loc[subjects.index, name]
            as_known = known_then.mask(known_then < randomized_on, randomized_on)
            subjects[name] = subjects[name].mask(uncounted, as_known)
    return with_endpoint(subjects, endpoints[0].name)

"""Rechecking completed analyses against the latest data and codes, which may be corrected."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from trialwatch.alerts import outbox
from trialwatch.blinded import protocols
from trialwatch.blinded.state import TrialState
from trialwatch.designs import design_of
from trialwatch.designs.data_cut import DataCut
from trialwatch.errors import InputError
from trialwatch.feeds.frame import covariate_columns
from trialwatch.installation import Installation
from trialwatch.protocol import Protocol
from trialwatch.store import recorded_actions, stored_looks
from trialwatch.store.stored_looks import LookRow
from trialwatch.store.tables import CodeBatch, Snapshot
from trialwatch.unblinded import notices, outside_estimates
from trialwatch.unblinded.data_cuts import (
    corrected_cut,
    corrected_inputs,
    current_cut,
    recorded_inputs,
)
from trialwatch.unblinded.records import ClosedRecords
from trialwatch.views.corrections import CorrectionsReview, OutdatedLook, RetestedArm, ReviewedLook
from trialwatch.views.notices import Notice
from trialwatch.views.results import ClosedLook

_READ_OF_AN_ENTRY = {"estimate", "standard_error", "degrees_of_freedom", "data_digest"}


def review_corrections(installation: Installation, state: TrialState) -> None:
    """Mark the looks that corrections have outdated, and alert the closed audience.

    Any change to a look's inputs makes an alert, if only an empty one, so that none stands out.
    """
    with installation.reading(state.trial) as tx:
        rows = stored_looks.in_force(tx)
        if not rows:
            return
        records = ClosedRecords(tx, installation.vault(tx))
        inputs_key = _inputs_key(records, state)
        if records.corrections_review().as_of == inputs_key:
            return
        latest = current_cut(records, state, date.max)
        reviewed = []
        news: dict[int, list[Notice]] = {}  # by the number of each look whose inputs have changed
        for row in rows:
            look = records.look(row)
            last = _last_review(records, row)
            now = _reviewed(records, state, latest, row, last)
            reviewed.append(now)
            if now.latest != last.latest:
                news[look.number] = []
            if now.outdated and _is_news(now.outdated, last.outdated):
                news[look.number] = [notices.outdated(state.design, now.outdated, look)]
    with installation.writing(state.trial) as tx:
        provenance = replace(state.provenance, code_batch=latest.book.batch)
        review = CorrectionsReview(as_of=inputs_key, looks=tuple(reviewed))
        number = ClosedRecords(tx, records.vault).add_corrections_review(review, provenance)
        for look_number, found in news.items():
            outbox.enqueue(tx, f"review-{number}-look-{look_number}", closed=(records.vault, found))


def inputs_have_changed(records: ClosedRecords, state: TrialState, rows: Sequence[LookRow]) -> bool:
    """Return whether the latest data and codes differ, up to its cutoff, from what a look used."""
    latest = current_cut(records, state, date.max)
    return any(
        _last_review(records, row).used
        != _digest(records, row, corrected_inputs(records, latest, row), state.as_of)
        for row in rows
    )


def _inputs_key(records: ClosedRecords, state: TrialState) -> str:
    """Return a key that changes whenever anything does that a review depends on."""
    tx = records.tx
    counts = [state.provenance.snapshot, state.provenance.protocol_version, tx.count(CodeBatch)]
    counts += [
        recorded_actions.next_number(tx, kind) for kind in ("adoption", "decision-withdrawal")
    ]
    if state.design.takes_estimates:
        counts.append(recorded_actions.next_number(tx, "estimate"))
    return " ".join([*map(str, counts), state.done[-1].occasion])


def _last_review(records: ClosedRecords, row: LookRow) -> ReviewedLook:
    """Return what the last review found of a look, or else the look as it was taken."""
    tx = records.tx
    look = records.look(row)
    for reviewed in records.corrections_review().looks:
        if reviewed.occasion == look.occasion:
            return reviewed
    extract_of = tx.session.get_one(Snapshot, (tx.trial_id, row.finding.snapshot)).as_of
    used = _digest(records, row, recorded_inputs(records, row), extract_of)
    return ReviewedLook(occasion=look.occasion, used=used, latest=used)


def _reviewed(
    records: ClosedRecords, state: TrialState, latest: DataCut, row: LookRow, last: ReviewedLook
) -> ReviewedLook:
    digest = _digest(records, row, corrected_inputs(records, latest, row), state.as_of)
    if digest == last.latest:
        return last
    outdated = None
    if digest != last.used:
        outdated = _outdated(records, state, corrected_cut(records, latest, row).coded, row)
    return ReviewedLook(occasion=last.occasion, used=last.used, latest=digest, outdated=outdated)


def _digest(records: ClosedRecords, row: LookRow, cut: DataCut, extract_of: date) -> str:
    """Return a digest of all that an analysis of the cut reads, of the data and of the codes.

    Digests are stored, so a change to what goes into one would make every look seem corrected.
    """
    coded = cut.coded
    as_it_was = protocols.version(records.tx, row.finding.protocol_version)
    table = _follow_up(as_it_was, coded).assign(
        randomized_on=coded.subjects["randomized_on"],
        stratum=coded.subjects["stratum_name"],
        arm=coded.arms,
        period=pd.factorize(coded.periods)[0],
    )
    rest: list[object] = [cut.uncoded, cut.allocation.dropped, min(cut.cutoff, extract_of)]
    entered = {each.subject: each for each in cut.estimates if each.cutoff <= cut.cutoff}
    rest += [each.model_dump(include=_READ_OF_AN_ENTRY) for each in entered.values()]
    # A covariate that an amendment has added since was none of this look's inputs.
    covariates = covariate_columns(coded.subjects, as_it_was.covariates)
    content = table.join(covariates).to_csv() + repr(rest)
    return hashlib.sha256(content.encode()).hexdigest()


def _follow_up(as_it_was: Protocol, cut: DataCut) -> pd.DataFrame:
    """Return each subject's follow-up, and with several hypotheses that in each of them."""
    if not as_it_was.hypotheses:
        return cut.trigger_endpoint.as_analyzed(cut.subjects, cut.cutoff)
    analysis_sets = design_of(cut.protocol).analysis_sets
    tables = {}
    for name in as_it_was.hypotheses:
        subjects = analysis_sets[name].subjects_in(cut.subjects)
        followed = analysis_sets[name].endpoint.as_analyzed(subjects, cut.cutoff)
        tables[name] = followed.assign(stratum=subjects["stratum_name"]).add_prefix(f"{name} ")
    return pd.concat(tables.values(), axis=1).reindex(cut.subjects.index)


def _outdated(
    records: ClosedRecords, state: TrialState, cut: DataCut, row: LookRow
) -> OutdatedLook | None:
    """Return what the look would find now, if that differs materially from what it found."""
    look = records.look(row)
    snapshot = state.provenance.snapshot
    earlier = [each for each in records.looks() if each.number < look.number]
    impossible = OutdatedLook(
        look=look.number, snapshot=snapshot, events=cut.count, result_changes=True
    )
    has_lost_all = cut.count == 0 and look.events > 0 and not look.hypotheses
    if has_lost_all or look.cutoff > state.as_of:
        return impossible
    try:
        corrected = state.design.reanalyze(cut, look, earlier)
    except InputError:  # such as an early-phase stage that has lost outcomes
        return impossible
    change = state.design.change_between(look, corrected)
    requests = outside_estimates.requests_at(state.design, cut, look, earlier)
    needs_estimates = tuple(each.command for each in requests if not each.entered)
    has_changed = change.conclusion_changes or change.figures_change
    if not (has_changed or needs_estimates):
        return None
    retested = _retested(corrected)
    if needs_estimates and (not has_changed or retested == _retested(look)):
        retested = ()  # they would only repeat the estimates on record
    return OutdatedLook(
        look=look.number,
        snapshot=snapshot,
        events=corrected.events,
        result_changes=change.conclusion_changes,
        comparisons=retested,
        needs_estimates=needs_estimates,
        statement=corrected.stage.statement if corrected.stage else None,
    )


def _retested(look: ClosedLook) -> tuple[RetestedArm, ...]:
    by_arm = [dict(each) for each in look.comparisons]
    by_hypothesis = [dict(each, hypothesis=each.name) for each in look.hypotheses]
    return tuple(map(RetestedArm.model_validate, by_arm + by_hypothesis))


def _is_news(now: OutdatedLook, before: OutdatedLook | None) -> bool:
    """Return whether to alert. A look outdated already is news only if its result is another."""
    return before is None or _result(now) != _result(before)


def _result(look: OutdatedLook) -> tuple[object, ...]:
    return (
        look.result_changes,
        look.statement,
        look.needs_estimates,
        [(each.crossed, each.rejected) for each in look.comparisons],
    )
